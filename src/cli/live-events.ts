import type { PlatformEvent } from "../protocol/events.ts";
import type { Server } from "./server.ts";

const CONNECT_MS = 1000;

/** The server's events, queued. Those that happen while it is not connected are lost. */
export interface LiveEvents {
  isConnected(): boolean;
  /** Connects unless it is connected; gives up quietly, since a proxy may let no WebSocket through. */
  connect(): Promise<void>;
  /** All that have come; if there are none, waits for one for at most `patienceMs`. */
  take(patienceMs: number): Promise<PlatformEvent[]>;
  close(): void;
}

export function liveEvents(server: Server): LiveEvents {
  const queue: PlatformEvent[] = [];
  let socket: WebSocket | undefined;
  let wake = (): void => {};

  async function nextSign(patienceMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, patienceMs);
    wake = resolve;
    await promise;
    clearTimeout(timer);
  }

  return {
    isConnected: () => socket?.readyState === WebSocket.OPEN,
    async connect() {
      if (socket && socket.readyState !== WebSocket.CLOSED) return;
      socket = server.socket("/ws");
      socket.onopen = socket.onclose = () => wake();
      socket.onmessage = ({ data }) => {
        queue.push(JSON.parse(String(data)));
        wake();
      };
      await nextSign(CONNECT_MS);
    },
    async take(patienceMs) {
      if (queue.length === 0 && patienceMs > 0) await nextSign(patienceMs);
      return queue.splice(0);
    },
    close: () => socket?.close(),
  };
}
