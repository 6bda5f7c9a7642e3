import { useQuery } from "@tanstack/react-query";
import { CloudOff, LoaderCircle } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { signedIn } from "../api/request.ts";
import { Button } from "../design/button.tsx";
import { DialogOutlet } from "../design/dialog.tsx";
import { sentence } from "../design/format.ts";
import { Empty, Loading } from "../design/notice.tsx";
import { Toasts } from "../design/toast.tsx";
import { FirstRun } from "../first-run/first-run.tsx";
import { type ModelSetup, modelSetup, refreshSettings } from "../models/queries.ts";
import { checkSession, sessionProblem } from "../session/session.ts";
import { SignIn } from "../session/sign-in.tsx";
import { connection, onConnect, onEvent, stayConnected } from "../state/live.ts";
import { queryClient } from "../state/queries.ts";
import { route } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { fleet, fleetLoad, followFleet, refreshFleet } from "../workspaces/fleet.ts";
import { UnsavedPrompt } from "./unsaved-prompt.tsx";
import { Workbench } from "./workbench.tsx";

function goLive(): () => void {
  const stops = [
    stayConnected(checkSession),
    followFleet(),
    onConnect(() => queryClient.invalidateQueries()),
    onEvent(({ event }) => event === "SETTINGS_UPDATED" && refreshSettings()),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

function Waiting({ error, retry }: { error: Error | null; retry(): void }): ReactNode {
  if (!error) return <Loading>Loading…</Loading>;
  return (
    <Empty icon={CloudOff} title="Molecule could not load" actions={<Button onClick={retry}>Try again</Button>}>
      {sentence(error.message)}
    </Empty>
  );
}

function Company({ setup }: { setup: ModelSetup }): ReactNode {
  const [firstRun, setFirstRun] = useState(() => fleet.get().size === 0 && !route.get().view);
  return firstRun ? <FirstRun setup={setup} onDone={() => setFirstRun(false)} /> : <Workbench setup={setup} />;
}

function SignedIn(): ReactNode {
  useEffect(goLive, []);
  const lost = useStore(connection) === "lost";
  const { done, error } = useStore(fleetLoad);
  const setup = useQuery(modelSetup);
  return (
    <>
      <div role="status">
        {lost && (
          <p className="row banner" data-tone="warn">
            <LoaderCircle className="spin" />
            Connection lost. Reconnecting; if this lasts, check that the server is running.
          </p>
        )}
      </div>
      {done && setup.data ? (
        <Company setup={setup.data} />
      ) : (
        <Waiting error={error ?? setup.error} retry={() => Promise.all([refreshFleet(), setup.refetch()])} />
      )}
      <DialogOutlet />
      <UnsavedPrompt />
      <Toasts />
    </>
  );
}

export function App(): ReactNode {
  const known = useStore(signedIn);
  const problem = useStore(sessionProblem);
  if (known === null) return <Waiting error={problem} retry={() => location.reload()} />;
  return known ? <SignedIn /> : <SignIn />;
}
