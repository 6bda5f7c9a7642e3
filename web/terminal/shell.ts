import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import { messageOf } from "../../src/protocol/values.ts";
import { ApiError } from "../api/request.ts";
import { ask, server } from "../api/server.ts";

const NORMAL_CLOSE = 1000;

export type ShellState = { phase: "opening" | "open" } | { phase: "ended" | "failed"; cause: string };

export interface Screen {
  /** Starts a shell below what the last one left. */
  connect(): void;
  focus(): void;
  dispose(): void;
}

/** A browser hides why a WebSocket was refused, so the route is asked again in plain. */
async function whyRefused(id: string): Promise<string> {
  const error = await ask(server.workspaces({ id }).terminal.get()).catch((refusal: unknown) => refusal);
  const wantsOnlyTheUpgrade = error instanceof ApiError && (error.status === 400 || error.status === 426);
  return wantsOnlyTheUpgrade ? "the WebSocket did not open; check that any proxy passes them on" : messageOf(error);
}

/** Draws a terminal that fills `element`, in that element's colours and font. */
export function openScreen(element: HTMLElement, id: string, report: (state: ShellState) => void): Screen {
  const { backgroundColor: background, color: foreground, fontFamily } = getComputedStyle(element);
  const terminal = new Terminal({
    theme: { background, foreground },
    fontFamily,
    fontSize: 12,
    lineHeight: 1.25,
    scrollback: 5000,
    minimumContrastRatio: 4.5,
  });
  const fit = new FitAddon();
  terminal.loadAddon(fit);
  terminal.open(element);
  // Behind another tab it has no size, and the shell must keep its last one.
  const observer = new ResizeObserver(() => element.clientWidth > 0 && fit.fit());
  observer.observe(element);

  let socket: WebSocket | undefined;
  const send = (frame: string | Uint8Array<ArrayBuffer>): void => {
    if (socket?.readyState === WebSocket.OPEN) socket.send(frame);
  };
  const sendSize = (): void => send(JSON.stringify({ cols: terminal.cols, rows: terminal.rows }));
  terminal.onResize(sendSize);
  terminal.onData((text) => send(new TextEncoder().encode(text)));
  terminal.onBinary((text) => send(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
  terminal.attachCustomKeyEventHandler((event) => {
    if (event.key !== "Escape" || !event.shiftKey) return true;
    event.preventDefault();
    element.closest<HTMLElement>("[role=tabpanel]")?.focus();
    return false;
  });

  function hangUp(): void {
    if (!socket) return;
    socket.onclose = socket.onmessage = null;
    socket.close();
  }

  function connect(): void {
    hangUp();
    if (terminal.buffer.active.cursorX > 0) terminal.writeln("");
    report({ phase: "opening" });
    const path = server.workspaces({ id }).terminal["~path"];
    socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}${path}?resize=1`);
    socket.binaryType = "arraybuffer";
    let opened = false;
    let fault = "";
    socket.onopen = () => {
      opened = true;
      sendSize();
      report({ phase: "open" });
    };
    socket.onmessage = ({ data }) => {
      if (typeof data === "string") fault = data.replace(/^Error: /, "");
      else terminal.write(new Uint8Array(data));
    };
    socket.onclose = async ({ code, reason }) => {
      if (!opened) report({ phase: "failed", cause: await whyRefused(id) });
      else if (code === NORMAL_CLOSE)
        report({ phase: "ended", cause: `the shell has ended${reason && `: ${reason}`}` });
      else report({ phase: "failed", cause: fault || reason || "the connection was lost, which ends the shell" });
    };
  }

  return {
    connect,
    focus: () => terminal.focus(),
    dispose() {
      hangUp();
      observer.disconnect();
      terminal.dispose();
    },
  };
}
