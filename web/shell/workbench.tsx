import { SearchX } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { Button } from "../design/button.tsx";
import { Empty } from "../design/notice.tsx";
import type { ModelSetup } from "../models/queries.ts";
import { Panel } from "../panel/panel.tsx";
import { Stage } from "../stage/stage.tsx";
import { CHART_HREF, navigate, useSelectedId, useView } from "../state/route.ts";
import { useSelected } from "../state/store.ts";
import { VIEWS } from "../views/views.ts";
import { fleet } from "../workspaces/fleet.ts";
import { Rail } from "./rail.tsx";
import { useShortcuts } from "./shortcuts.tsx";
import { TopBar } from "./top-bar.tsx";

const unknown = (
  <Empty
    icon={SearchX}
    title="No such page"
    actions={<Button onClick={() => navigate(CHART_HREF)}>Back to the chart</Button>}
  >
    Nothing has this address.
  </Empty>
);

/** The navigation around one view, or around the chart with the selected workspace beside it. */
export function Workbench({ setup }: { setup: ModelSetup }): ReactNode {
  useShortcuts();
  const [viewId, selectedId] = [useView(), useSelectedId()];
  const view = VIEWS.find(({ id }) => id === viewId);
  const subject = useSelected(fleet, (all) => view?.label ?? all.get(selectedId ?? "")?.name);
  useEffect(() => {
    document.title = subject ? `${subject} · Molecule` : "Molecule";
  }, [subject]);
  return (
    <>
      <TopBar setup={setup} />
      <div className="below-bar">
        <Rail />
        <main className="workbench">
          {view ? <view.component /> : viewId ? unknown : <Stage />}
          {selectedId && <Panel key={selectedId} id={selectedId} />}
        </main>
      </div>
    </>
  );
}
