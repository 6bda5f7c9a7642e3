import { notFound, tooMany } from "../../../infra/errors.ts";
import { type EventSink, eventStream } from "../../../infra/http/event-stream.ts";
import type { Principal } from "../../auth/caller.ts";
import type { Credentials } from "../../auth/credentials.ts";
import type { Base } from "../../base.ts";
import type { RpcAnswer } from "../rpc.ts";

const MAX_STREAMS_PER_TOKEN = 32;

/** MCP's older transport, whose clients post their requests and read the answers from an event stream. */
export interface Streams {
  open(request: Request, endpoint: string, caller: Principal): Response;
  /** The stream may be on any server. */
  senderTo(sessionId: string, caller: Principal): Promise<(answer: RpcAnswer) => void>;
}

export type StreamDeps = Pick<Base, "cluster" | "stopping"> & { credentials: Credentials };

/** Without an answer, it only asks whether the stream is there. */
type Sending = { sessionId: string; credentialId: string; answer?: RpcAnswer };

const streamClosed = (): Error => notFound("this session's event stream has closed; open it again");

export function createStreams({ cluster, stopping, credentials }: StreamDeps): Streams {
  const byToken = new Map<string, Map<string, EventSink>>();

  const sendOn = cluster.service("mcp stream", async ({ sessionId, credentialId, answer }: Sending) => {
    const sink = byToken.get(credentialId)?.get(sessionId);
    if (!sink) throw streamClosed();
    if (answer) sink.send(JSON.stringify(answer), "message");
  });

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
        const sessionId = cluster.shared ? `${cluster.id}_${crypto.randomUUID()}` : crypto.randomUUID();
        byToken.set(credentialId, sinks.set(sessionId, sink));
        sink.send(`${endpoint}?session_id=${sessionId}`, "endpoint");
        const stopWatching = credentials.whenRevoked(credentialId, sink.close);
        return () => {
          stopWatching();
          if (sinks.delete(sessionId) && sinks.size === 0) byToken.delete(credentialId);
        };
      });
    },

    async senderTo(sessionId, { credentialId }) {
      const server = Number(/^(\d{1,10})_/.exec(sessionId)?.[1] ?? cluster.id);
      await sendOn(server, { sessionId, credentialId }).catch(() => Promise.reject(streamClosed()));
      // The answer is in the response as well.
      return (answer) => void sendOn(server, { sessionId, credentialId, answer }).catch(() => {});
    },
  };
}
