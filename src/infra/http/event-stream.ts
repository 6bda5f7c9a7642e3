import { Exchange } from "./exchange.ts";

const PING_MS = 30_000;
const MAX_EVENTS_BEHIND = 256;
const utf8 = new TextEncoder();

export interface EventSink {
  /** `data` must be one line, as JSON is. */
  send(data: string, event?: string): void;
  close(): void;
}

/**
 * A response of server-sent events. `open` gives the function to call when it ends, from either side.
 * A client that falls too far behind is cut off.
 */
export function eventStream(request: Request, open: (sink: EventSink) => () => void): Response {
  Exchange.of(request).keepOpen();
  let release = (): void => {};
  const stream = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        let ended = false;
        let cleanup = (): void => {};
        const ping = setInterval(() => write(": ping\n\n"), PING_MS);
        release = () => {
          ended = true;
          clearInterval(ping);
          cleanup();
          cleanup = () => {};
        };
        function close(): void {
          if (!ended) controller.close();
          release();
        }
        function write(text: string): void {
          if ((controller.desiredSize ?? 0) <= 0) close();
          if (!ended) controller.enqueue(utf8.encode(text));
        }
        write(": ping\n\n");
        cleanup = open({ close, send: (data, event) => write(`${event ? `event: ${event}\n` : ""}data: ${data}\n\n`) });
        if (ended) release();
      },
      cancel: () => release(),
    },
    { highWaterMark: MAX_EVENTS_BEHIND },
  );
  return new Response(stream, {
    headers: { "content-type": "text/event-stream", "cache-control": "no-cache", "x-accel-buffering": "no" },
  });
}
