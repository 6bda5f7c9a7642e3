import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Provider } from "../../src/protocol/models.ts";
import { api } from "../api/api.ts";
import { Button } from "../design/button.tsx";
import { Form, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { ChooseModel } from "./choose-model.tsx";
import { type ModelSetup, refreshSettings } from "./queries.ts";
import { OTHER, SERVICES, type Service, serviceOf } from "./services.ts";

interface Props {
  setup: ModelSetup;
  /** The provider to show first. */
  initial: Provider | undefined;
  onDone(): void;
}

function ProviderForm({ service, setup, initial, onDone }: Props & { service: Service }): ReactNode {
  const editing = initial && serviceOf(initial) === service ? initial.name : undefined;
  const [typedName, setName] = useState(service.name || editing || "local");
  const name = typedName.trim().toLowerCase();
  const saved = setup.providers.find((provider) => provider.name === name);
  const [address, setAddress] = useState(saved?.base_url ?? service.address?.initial ?? "");
  const [key, setKey] = useState("");

  const changed = !saved || key.trim() !== "" || address.trim() !== saved.base_url;

  const test = useMutation({
    async mutationFn() {
      // Saving an untouched provider of the environment's would hide it behind one without its key.
      if (changed) {
        const kind = saved?.kind ?? service.kind;
        await api.saveProvider(name, { kind, base_url: address.trim() || undefined, api_key: key.trim() || undefined });
        await refreshSettings();
      }
      return api.testProvider(name);
    },
  });
  const edit = (set: (value: string) => void) => (value: string) => {
    set(value);
    test.reset();
  };

  return (
    <>
      <Form onSubmit={test.mutate}>
        {service === OTHER && <TextField label="Name" required value={typedName} onValue={edit(setName)} />}
        {service.address && (
          <TextField
            label="Address"
            required
            inputMode="url"
            placeholder="http://127.0.0.1:1234/v1"
            hint={service.address.hint}
            value={address}
            onValue={edit(setAddress)}
          />
        )}
        {service.key && (
          <TextField
            label="API key"
            type="password"
            required={service.key.required && !saved?.has_key}
            placeholder={saved?.has_key ? "A key is set. Type here to replace it" : undefined}
            hint={service.key.hint}
            value={key}
            onValue={edit(setKey)}
          />
        )}
        <Failure error={test.error} />
        {!test.data?.ok && (
          <Button type="submit" variant="primary" busy={test.isPending}>
            {changed ? "Save and test" : "Test"}
          </Button>
        )}
      </Form>
      {test.data && <ChooseModel provider={name} test={test.data} setup={setup} onDone={onDone} />}
    </>
  );
}

/** From a key or an address to a default model. */
export function ConnectModel(props: Props): ReactNode {
  const [service, setService] = useState(props.initial ? serviceOf(props.initial) : SERVICES[0]);
  return (
    <div className="stack">
      <fieldset className="segments" aria-label="Provider">
        {SERVICES.map((option) => (
          <label key={option.label}>
            <input
              type="radio"
              name="service"
              className="unseen"
              checked={option === service}
              onChange={() => setService(option)}
            />
            {option.label}
          </label>
        ))}
      </fieldset>
      <ProviderForm key={service.label} service={service} {...props} />
    </div>
  );
}
