import { CircleAlert, SearchX } from "lucide-react";
import { type ReactNode, Suspense, useEffect } from "react";
import { Boundary } from "../design/boundary.tsx";
import { Button } from "../design/button.tsx";
import { Empty, Loading } from "../design/notice.tsx";
import type { ModelSetup } from "../models/queries.ts";
import { Panel } from "../panel/panel.tsx";
import { Stage } from "../stage/stage.tsx";
import { CHART_HREF, navigate, useSelectedId, useView } from "../state/route.ts";
import { useSelected } from "../state/store.ts";
import { VIEWS, type View } from "../views/views.ts";
import { fleet } from "../workspaces/fleet.ts";
import { Rail } from "./rail.tsx";
import { useShortcuts } from "./shortcuts.tsx";
import { TopBar } from "./top-bar.tsx";

const unloaded = (
  <Empty
    icon={CircleAlert}
    title="This view could not be shown"
    actions={<Button onClick={() => location.reload()}>Reload</Button>}
  >
    The server may be away, or may have been updated since this page was opened.
  </Empty>
);

const unknown = (
  <Empty
    icon={SearchX}
    title="No such page"
    actions={<Button onClick={() => navigate(CHART_HREF)}>Back to the chart</Button>}
  >
    Nothing has this address.
  </Empty>
);

function ShownView({ view }: { view: View | undefined }): ReactNode {
  if (!view) return unknown;
  return (
    <Boundary key={view.id} fallback={unloaded}>
      <Suspense fallback={<Loading>Loading…</Loading>}>
        <view.component />
      </Suspense>
    </Boundary>
  );
}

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
          {viewId ? <ShownView view={view} /> : <Stage />}
          {selectedId && <Panel key={selectedId} id={selectedId} />}
        </main>
      </div>
    </>
  );
}
