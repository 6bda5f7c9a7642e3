import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Provider, ProviderKind } from "../../src/protocol/models.ts";
import { ask } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Segments } from "../design/choice.tsx";
import { useEdits } from "../design/dialog.tsx";
import { Form, placeRefusal, SelectField, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { ChooseModel } from "./choose-model.tsx";
import { type ModelSetup, providerRoutes, refreshSettings } from "./queries.ts";
import { OTHER, SERVICES, type Service, serviceOf } from "./services.ts";

const FORMATS: [ProviderKind, string][] = [
  ["openai", "OpenAI-compatible"],
  ["anthropic", "Anthropic-compatible"],
];

type Typed = Partial<Record<"name" | "kind" | "address" | "key", string>>;

interface Props {
  setup: ModelSetup;
  /** The provider to show first. */
  initial: Provider | undefined;
  onDone(): void;
}

type FormProps = Props & { service: Service; typed: Typed; onTyped(typed: Typed): void };

function ProviderForm({ service, setup, initial, typed, onTyped, onDone }: FormProps): ReactNode {
  const editing = initial && serviceOf(initial) === service ? initial.name : undefined;
  const typedName = typed.name ?? (service.name || editing || "local");
  const name = typedName.trim().toLowerCase();
  const saved = setup.providers.find((provider) => provider.name === name);
  const { address = saved?.base_url ?? service.address?.initial ?? "", key = "" } = typed;
  const kind = (typed.kind ?? saved?.kind ?? service.kind) as ProviderKind;
  const changed = !saved || key.trim() !== "" || address.trim() !== saved.base_url || kind !== saved.kind;
  const fields = { kind, base_url: address.trim() || undefined, api_key: key.trim() || undefined };

  async function save(): Promise<void> {
    // Saving an untouched provider of the environment's would hide it behind one without its key.
    if (!changed) return;
    await ask(providerRoutes(name).put(fields));
    await refreshSettings();
    onTyped({ name: typed.name });
  }

  const test = useMutation({
    async mutationFn() {
      const result = await ask(changed ? providerRoutes(name).try.post(fields) : providerRoutes(name).test.post());
      if (result.ok) await save();
      return result;
    },
  });
  const refusals = placeRefusal(test.error, { name: /provider's name/, address: /base_url/, key: /api_key/ });
  const edit = (field: keyof Typed) => (value: string) => {
    onTyped({ ...typed, [field]: value });
    test.reset();
  };

  return (
    <>
      <Form onSubmit={test.mutate}>
        {service === OTHER && (
          <div className="field-pair">
            <TextField label="Name" required value={typedName} error={refusals.name} onValue={edit("name")} />
            <SelectField label="Format" value={kind} options={FORMATS} onValue={edit("kind")} />
          </div>
        )}
        {service.address && (
          <TextField
            label="Address"
            required
            inputMode="url"
            placeholder="http://127.0.0.1:1234/v1"
            hint={service.address.hint}
            error={refusals.address}
            value={address}
            onValue={edit("address")}
          />
        )}
        {service.key && (
          <TextField
            label="API key"
            type="password"
            required={service.key.required && !saved?.has_key}
            placeholder={saved?.has_key ? "A key is set. Type here to replace it" : undefined}
            hint={service.key.hint}
            error={refusals.key}
            value={key}
            onValue={edit("key")}
          />
        )}
        <Failure error={refusals.rest ?? (service.address ? null : refusals.address)} />
        {!test.data?.ok && (
          <Button type="submit" variant="primary" busy={test.isPending}>
            {changed ? "Test and save" : "Test"}
          </Button>
        )}
      </Form>
      {test.data && <ChooseModel provider={name} test={test.data} setup={setup} saveAnyway={save} onDone={onDone} />}
    </>
  );
}

/** From a key or an address to a default model. Nothing is stored before it has passed its test. */
export function ConnectModel(props: Props): ReactNode {
  const [service, setService] = useState(props.initial ? serviceOf(props.initial) : SERVICES[0]);
  const [drafts, setDrafts] = useState<Record<string, Typed>>({});
  const typed = drafts[service.label] ?? {};
  useEdits(Boolean(typed.key || typed.address));
  return (
    <div className="stack">
      <Segments
        label="Provider"
        value={service}
        options={SERVICES.map((option) => [option, option.label])}
        onValue={setService}
      />
      <ProviderForm
        key={service.label}
        service={service}
        typed={typed}
        onTyped={(next) => setDrafts((before) => ({ ...before, [service.label]: next }))}
        {...props}
      />
    </div>
  );
}
