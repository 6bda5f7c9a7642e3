import { backoffMs } from "../../infra/backoff.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Log } from "../../infra/log.ts";
import type { AgentFrame, ServerFrame } from "../../protocol/link.ts";
import { isObject } from "../../protocol/values.ts";
import { FINAL_CLOSE, HEARTBEAT_INTERVAL_MS, LINK_VERSION, tryJson } from "../../protocol/wire.ts";
import type { Server } from "../server.ts";

export interface LinkTiming {
  heartbeatMs: number;
  /** A link on which nothing has come for this long is dead, whatever its socket says. */
  silenceMs: number;
  firstRetryMs: number;
  longestRetryMs: number;
}

export const LINK_TIMING: LinkTiming = {
  heartbeatMs: HEARTBEAT_INTERVAL_MS,
  silenceMs: 2.5 * HEARTBEAT_INTERVAL_MS,
  firstRetryMs: 250,
  longestRetryMs: 15_000,
};

interface ConnectionOptions extends Server {
  timing: LinkTiming;
  log: Log;
  onFrame(frame: ServerFrame): void;
  onDrop(): void;
  /** Dialling again would be of no use, and has stopped. */
  onRefusal(refusal: Refusal): void;
}

export interface Connection {
  /** Without an open link the frame is dropped. */
  send(frame: AgentFrame): void;
  close(): void;
}

/** Bun's `handshake` event, the only place where it gives the status and body of a refused upgrade. */
interface Handshake {
  statusCode: number;
  body?: Buffer;
}

/** Keeps one WebSocket to the server open, dialling again whenever it closes or falls silent. */
export function connect({ address, token, timing, log, onFrame, onDrop, onRefusal }: ConnectionOptions): Connection {
  let socket: WebSocket | undefined;
  let timer: Timer | undefined;
  let failures = 0;
  let lastCause = "";

  function dial(): void {
    const dialled = new WebSocket(`${address.replace(/^http/, "ws")}/link?v=${LINK_VERSION}`, {
      headers: { authorization: `Bearer ${token}` },
    });
    const on = <Kind extends Event>(name: string, listener: (event: Kind) => void): void =>
      dialled.addEventListener(name, (event) => socket === dialled && listener(event as Kind));
    socket = dialled;
    timer = setTimeout(() => retry("the server has stopped answering"), timing.silenceMs);

    on<MessageEvent>("handshake", ({ data }) => answered(data));
    on<MessageEvent>("message", ({ data }) => received(tryJson(String(data))));
    on<ErrorEvent>("error", ({ message }) => retry(message));
    on<CloseEvent>("close", ({ code, reason }) => {
      const final = Object.values<number>(FINAL_CLOSE).includes(code);
      if (final) giveUp(409, `the server closed this agent's link for good: ${reason || `code ${code}`}`);
      else retry(reason || "the connection closed");
    });
  }

  function answered({ statusCode: status, body }: Handshake): void {
    if (status === 101) return;
    const answer = tryJson(String(body));
    const reason = isObject(answer) && typeof answer.error === "string" ? answer.error : "";
    if (status === 401) {
      giveUp(
        status,
        "the server refused this agent's token; set MOLECULE_WORKSPACE_TOKEN to a valid one for this workspace",
      );
    } else if (reason && [400, 403, 404, 410, 426].includes(status)) {
      // Without a reason the answer is a proxy's, which may only be missing its server for a moment.
      giveUp(status, `the server refused this agent: ${reason}`);
    } else {
      retry(reason || `the server answered with status ${status}`);
    }
  }

  function received(frame: unknown): void {
    if (!isObject(frame)) {
      retry("the server sent something that is not a frame");
      return;
    }
    timer?.refresh();
    // Only a pong proves a link: one that is accepted and then dropped must still back off.
    if (frame.type === "pong") {
      failures = 0;
      lastCause = "";
    }
    onFrame(frame as ServerFrame);
  }

  function hangUp(how: "close" | "terminate"): void {
    const old = socket;
    socket = undefined;
    clearTimeout(timer);
    old?.[how]();
  }

  function retry(cause: string): void {
    hangUp("terminate");
    if (cause !== lastCause) log.warn("no link to the server; trying again", { cause });
    lastCause = cause;
    const backoff = { firstMs: timing.firstRetryMs, longestMs: timing.longestRetryMs, spread: true };
    timer = setTimeout(dial, backoffMs(backoff, failures++));
    onDrop();
  }

  function giveUp(status: number, message: string): void {
    hangUp("terminate");
    onRefusal(new Refusal(status, message));
  }

  dial();
  return {
    send(frame) {
      if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
    },
    close: () => hangUp("close"),
  };
}
