import { useMutation, useQuery } from "@tanstack/react-query";
import { Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Provider } from "../../src/protocol/models.ts";
import { ask } from "../api/server.ts";
import { Button, IconButton } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { Failure, Loading } from "../design/notice.tsx";
import { ConnectModel } from "./connect-model.tsx";
import { Price } from "./price.tsx";
import { type ModelSetup, modelSetup, providerRoutes, refreshSettings } from "./queries.ts";
import { whereabouts } from "./services.ts";

function Removal({ name }: { name: string }): ReactNode {
  const [asked, setAsked] = useState(false);
  const remove = useMutation({
    mutationFn: () => ask(providerRoutes(name).delete()),
    onSuccess: refreshSettings,
  });
  if (!asked) return <IconButton compact icon={Trash2} label={`Remove ${name}`} onClick={() => setAsked(true)} />;
  return (
    <>
      <Failure error={remove.error} />
      <Button compact busy={remove.isPending} onClick={() => remove.mutate()}>
        Remove with its key
      </Button>
      <Button compact variant="quiet" onClick={() => setAsked(false)}>
        Keep
      </Button>
    </>
  );
}

function Providers({ setup }: { setup: ModelSetup }): ReactNode {
  const { providers, serving, model } = setup;
  const [edited, setEdited] = useState<Provider | undefined>(serving ?? providers[0]);
  return (
    <div className="stack">
      {providers.length > 0 && (
        <ul className="list" aria-label="Providers">
          {providers.map((provider) => (
            <li key={provider.name} className="row wrap">
              <div className="grow">
                <div className="row">
                  <strong className="truncate">{provider.name === serving?.name ? model : provider.name}</strong>
                  {provider.name === serving?.name && (
                    <span className="badge" data-tone="accent">
                      Default
                    </span>
                  )}
                </div>
                <p className="faint small truncate">{whereabouts(provider)}</p>
              </div>
              {provider.name !== edited?.name && (
                <Button compact aria-label={`Edit ${provider.name}`} onClick={() => setEdited(provider)}>
                  Edit
                </Button>
              )}
              {provider.source === "settings" && <Removal name={provider.name} />}
            </li>
          ))}
        </ul>
      )}
      <div>
        <h3>{serving ? "Change the model" : "Connect a model"}</h3>
        <p className="faint">Test a provider to pick from its models.</p>
      </div>
      <ConnectModel key={edited?.name} setup={setup} initial={edited} onDone={closeDialog} />
      {serving && <hr />}
      {serving && <Price key={model} setup={setup} />}
    </div>
  );
}

function ModelsDialog(): ReactNode {
  const { data, error, isPending, refetch } = useQuery(modelSetup);
  return (
    <Dialog title="Model settings">
      {isPending && <Loading>Loading the settings…</Loading>}
      {data ? <Providers setup={data} /> : <Failure error={error} retry={refetch} />}
    </Dialog>
  );
}

export function openModelSettings(): void {
  openDialog(<ModelsDialog />);
}
