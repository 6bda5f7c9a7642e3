import { createParser, type EventSourceMessage } from "eventsource-parser";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import { STREAM_INTERRUPTED, tryJson } from "../../protocol/wire.ts";
import type { Call } from "./call.ts";
import type { Connection } from "./connection.ts";
import { errorBody, type Redact } from "./failures.ts";
import { FORMATS } from "./formats.ts";
import type { Tally } from "./tally.ts";

const MAX_EVENT_CHARACTERS = 16 * MIB;

export interface Relay {
  provider: Connection;
  tally: Tally;
  call: Call;
  /** Records the call the first time; false if that failed. Never rejects. */
  settle(): Promise<boolean>;
  /** Aborts when the caller leaves. */
  signal: AbortSignal;
  redactor(): Promise<Redact>;
}

export const NOT_RECORDED = "the model answered, but the server could not record the call; its log has the cause";

/**
 * Passes a stream on as it comes, and holds its last event back until the call is recorded.
 * A stream that breaks off ends with an error event, so that half an answer is never taken for a whole one.
 */
export async function* relayEvents(upstream: ReadableStream<Uint8Array>, relay: Relay): AsyncGenerator<string> {
  const { provider, tally, call, settle } = relay;
  const format = FORMATS[provider.kind];
  const failure = (body: object): string => serialise({ event: format.errorEvent, data: JSON.stringify(body) });
  let ended = false;

  try {
    for await (const event of eventsOf(upstream)) {
      if (typeof event === "string") {
        yield `: ${event}\n\n`;
        continue;
      }
      const parsed = tryJson(event.data);
      const reply = isObject(parsed) ? parsed : {};
      tally.add(reply);
      if (reply.error || event.event === "error") {
        await settle();
        return yield failure(errorBody(provider.kind, event.data, await relay.redactor()));
      }
      ended ||= event.data === "[DONE]" || reply.type === "message_stop";
      if (ended && !(await settle())) break;
      if (!(call.hidesUsage && isUsageChunk(reply))) yield serialise(event);
    }
  } catch {
    // Either end has hung up. What was read so far decides what the caller is told.
  }
  if (!(await settle())) yield failure(format.error(NOT_RECORDED));
  else if (!ended && !tally.finished()) yield failure(format.error(brokeOff(provider), STREAM_INTERRUPTED));
}

export function brokeOff({ name }: Connection): string {
  return `the reply of the model provider ${name} broke off before its end`;
}

/** Events, and as strings the comments with which providers keep a quiet connection open. */
async function* eventsOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<EventSourceMessage | string> {
  const found: (EventSourceMessage | string)[] = [];
  const keep = (item: EventSourceMessage | string): void => void found.push(item);
  const parser = createParser({ onEvent: keep, onComment: keep, maxBufferSize: MAX_EVENT_CHARACTERS });
  const decoder = new TextDecoder();
  for await (const chunk of stream) {
    parser.feed(decoder.decode(chunk, { stream: true }));
    yield* found.splice(0);
  }
  // Some servers leave out the blank line after their last event.
  parser.feed("\n\n");
  yield* found.filter((item) => typeof item === "string" || item.data === "[DONE]" || tryJson(item.data));
}

function isUsageChunk({ usage, choices }: Record<string, unknown>): boolean {
  return isObject(usage) && !(Array.isArray(choices) && choices.length > 0);
}

function serialise({ event, data }: EventSourceMessage): string {
  return `${event ? `event: ${event}\n` : ""}data: ${data.replaceAll("\n", "\ndata: ")}\n\n`;
}
