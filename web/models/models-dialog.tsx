import { useQuery } from "@tanstack/react-query";
import { Settings } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { Loaded } from "../design/page.tsx";
import { openView } from "../state/route.ts";
import { unlessUnsaved } from "../state/unsaved.ts";
import { ConnectModel } from "./connect-model.tsx";
import { modelSetup } from "./queries.ts";

function showAll(): void {
  closeDialog();
  openView("settings", "models");
}

function ModelsDialog(): ReactNode {
  return (
    <Dialog title="Model settings">
      <div className="stack">
        <Loaded query={useQuery(modelSetup)} what="the settings">
          {(setup) => (
            <>
              <p className="prose">
                {setup.serving ? `The default is ${setup.model}.` : "No model is connected."} Test a provider to pick
                from its models.
              </p>
              <ConnectModel setup={setup} initial={setup.serving ?? setup.providers[0]} onDone={closeDialog} />
            </>
          )}
        </Loaded>
        <Button variant="quiet" icon={Settings} onClick={() => unlessUnsaved(showAll)}>
          All providers, prices and aliases
        </Button>
      </div>
    </Dialog>
  );
}

export function openModelSettings(): void {
  openDialog(<ModelsDialog />);
}
