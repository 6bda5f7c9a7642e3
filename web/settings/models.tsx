import { useMutation, useQuery } from "@tanstack/react-query";
import { Cpu, Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { Provider } from "../../src/protocol/models.ts";
import { ask } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { count } from "../design/format.ts";
import { List, Row } from "../design/list.tsx";
import { Failure, Notice, Reason } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { ConnectModel } from "../models/connect-model.tsx";
import { ModelField } from "../models/model-field.tsx";
import {
  changeModelSettings,
  type ModelSetup,
  modelSetup,
  providerRoutes,
  refreshSettings,
  useModelSetup,
} from "../models/queries.ts";
import { whereabouts } from "../models/services.ts";
import { Aliases } from "./aliases.tsx";
import { Prices } from "./prices.tsx";

function ProviderDialog({ provider }: { provider?: Provider }): ReactNode {
  const setup = useModelSetup();
  return (
    <Dialog title={provider ? `Edit ${provider.name}` : "Connect a provider"}>
      {setup && <ConnectModel setup={setup} initial={provider} onDone={closeDialog} />}
    </Dialog>
  );
}

function ProviderRow({ provider }: { provider: Provider }): ReactNode {
  const { name, source } = provider;
  const test = useMutation({ mutationFn: () => ask(providerRoutes(name).test.post()) });
  const actions = (
    <>
      <Button compact variant="quiet" aria-label={`Test ${name}`} busy={test.isPending} onClick={() => test.mutate()}>
        Test
      </Button>
      <IconButton
        compact
        icon={Pencil}
        label={`Edit ${name}`}
        onClick={() => openDialog(<ProviderDialog provider={provider} />)}
      />
      {source === "settings" && (
        <RemoveButton verb="Remove" name={name} remove={() => ask(providerRoutes(name).delete()).then(refreshSettings)}>
          Its key is deleted, and agents that use its models fail until they are given another.
        </RemoveButton>
      )}
    </>
  );
  const marks = test.data?.ok && <Badge tone="good">Offers {count(test.data.models.length, "model")}</Badge>;
  return (
    <Row lead={<Cpu className="faint" />} title={name} marks={marks} detail={whereabouts(provider)} actions={actions}>
      <Failure error={test.error} />
      {test.data?.error && (
        <Notice tone="bad">
          <Reason text={test.data.error} />
        </Notice>
      )}
    </Row>
  );
}

function DefaultDialog({ setup: { settings } }: { setup: ModelSetup }): ReactNode {
  const draft = useDraft({
    initial: { model: settings.default_model },
    named: { model: /default_model/ },
    save: ({ model }) => changeModelSettings(() => ({ default_model: model.trim() })),
  });
  return (
    <FormDialog title="Default model" action="Save" draft={draft}>
      <ModelField
        hint="As provider:model, or an alias. Clear it to see all that are offered."
        {...draft.bind("model")}
      />
    </FormDialog>
  );
}

export function Models(): ReactNode {
  const connect = (
    <Button icon={Plus} onClick={() => openDialog(<ProviderDialog />)}>
      Connect a provider
    </Button>
  );
  return (
    <Loaded query={useQuery(modelSetup)} what="the settings">
      {(setup) => (
        <>
          <Section title="Providers" hint="Their keys stay on the server. Agents never see them." actions={connect}>
            {setup.providers.length === 0 ? (
              <NoRows>No provider yet. Connect one, so that agents can think.</NoRows>
            ) : (
              <List label="Providers">
                {setup.providers.map((provider) => (
                  <ProviderRow key={provider.name} provider={provider} />
                ))}
              </List>
            )}
          </Section>
          <Section title="Default model" hint="Every agent uses it, unless it names its own.">
            <List label="Default model">
              <Row
                title={setup.model || "None chosen"}
                marks={setup.model.includes(":") && !setup.serving && <Badge tone="warn">Provider not connected</Badge>}
                actions={
                  <Button compact variant="quiet" onClick={() => openDialog(<DefaultDialog setup={setup} />)}>
                    Change
                  </Button>
                }
              />
            </List>
          </Section>
          <Prices setup={setup} />
          <Aliases aliases={setup.settings.aliases} />
        </>
      )}
    </Loaded>
  );
}
