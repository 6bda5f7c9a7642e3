import { Plus, SquareTerminal } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { Button } from "../design/button.tsx";
import { Empty, Notice, Reason } from "../design/notice.tsx";
import { useTab } from "../state/route.ts";
import { useWorkspace } from "../workspaces/fleet.ts";
import { isServing } from "../workspaces/status.tsx";
import { openScreen, type Screen, type ShellState } from "./shell.ts";

const PHASES = {
  opening: ["Connecting", "warn"],
  open: ["Connected", "good"],
  ended: ["Ended", "neutral"],
  failed: ["Not connected", "bad"],
};

function Session({ id }: { id: string }): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const screen = useRef<Screen>(null);
  const [state, setState] = useState<ShellState>({ phase: "opening" });
  useEffect(() => {
    if (!element.current) return;
    screen.current = openScreen(element.current, id, setState);
    screen.current.connect();
    return screen.current.dispose;
  }, [id]);

  const ready = useTab() === "terminal" && state.phase === "open";
  useEffect(() => {
    if (!ready || !matchMedia("(pointer: fine)").matches) return;
    // A frame later, since the click that opened the tab is yet to focus that.
    const frame = requestAnimationFrame(() => screen.current?.focus());
    return () => cancelAnimationFrame(frame);
  }, [ready]);

  const [word, tone] = PHASES[state.phase];
  return (
    <div className="shell">
      <div className="row panel-bar">
        <span className="status" data-tone={tone}>
          {word}
        </span>
        <span className="grow truncate faint small shell-hint">
          {state.phase === "open" && "Shift+Esc moves the focus out"}
        </span>
        <Button compact variant="quiet" icon={Plus} onClick={() => screen.current?.connect()}>
          New shell
        </Button>
      </div>
      {"cause" in state && (
        <Notice tone={state.phase === "failed" ? "bad" : "neutral"}>
          <Reason text={state.cause} /> Press New shell to {state.phase === "failed" ? "try again" : "go on"}.
        </Notice>
      )}
      <div className="shell-frame">
        <div ref={element} className="shell-screen" />
      </div>
    </div>
  );
}

export function TerminalTab({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  // What a shell wrote stays readable after its agent has gone.
  const [started, setStarted] = useState(false);
  if (!started && workspace && isServing(workspace)) setStarted(true);
  if (started) return <Session id={id} />;
  return (
    <Empty icon={SquareTerminal} title="Its agent is not running">
      A shell opens here as soon as it is online.
      {workspace?.status === "hibernated" && " Send it a message, or restart it, to wake it."}
    </Empty>
  );
}
