import { notFound, tooMany } from "../../../infra/errors.ts";
import { type EventSink, eventStream } from "../../../infra/http/event-stream.ts";
import type { Principal } from "../../auth/caller.ts";
import type { RpcAnswer } from "../rpc.ts";

const MAX_STREAMS_PER_TOKEN = 32;

/** MCP's older transport, whose clients post their requests and read the answers from an event stream. */
export interface Streams {
  open(request: Request, endpoint: string, caller: Principal): Response;
  senderTo(sessionId: string, caller: Principal): (answer: RpcAnswer) => void;
}

export function createStreams({ stopping }: { stopping: AbortSignal }): Streams {
  const byToken = new Map<string, Map<string, EventSink>>();

  stopping.addEventListener("abort", () => {
    for (const sinks of byToken.values()) for (const sink of sinks.values()) sink.close();
  });

  return {
    open(request, endpoint, { credentialId }) {
      const sinks = byToken.get(credentialId) ?? new Map<string, EventSink>();
      if (sinks.size >= MAX_STREAMS_PER_TOKEN) {
        throw tooMany(`this token already has ${MAX_STREAMS_PER_TOKEN} open streams; close one`, { retry_after: 30 });
      }
      return eventStream(request, (sink) => {
        // Clients that share a token use the same request ids, so each stream needs an address of its own.
        const sessionId = crypto.randomUUID();
        byToken.set(credentialId, sinks.set(sessionId, sink));
        sink.send(`${endpoint}?session_id=${sessionId}`, "endpoint");
        return () => {
          if (sinks.delete(sessionId) && sinks.size === 0) byToken.delete(credentialId);
        };
      });
    },

    senderTo(sessionId, { credentialId }) {
      const sink = byToken.get(credentialId)?.get(sessionId);
      if (!sink) throw notFound("this session's event stream has closed; open it again");
      return (answer) => sink.send(JSON.stringify(answer), "message");
    },
  };
}
