import { Refusal, unavailable } from "../../infra/errors.ts";
import { readBytes } from "../../infra/http/body.ts";
import { describeSize } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { MAX_CALL_BYTES } from "./call.ts";
import { describeStatus, describeUnreachable, errorBody, ownWords } from "./failures.ts";
import { FORMATS } from "./formats.ts";
import { brokeOff, NOT_RECORDED, type Relay, relayEvents } from "./relay.ts";
import type { Outcome } from "./upstream.ts";

const BAD_GATEWAY = 502;
const CALLER_LEFT = 499;
const PASSED_HEADERS = ["request-id", "x-request-id", "retry-after", "retry-after-ms"];

/** What the caller gets for each way in which a call can go. A call that the provider worked on is recorded. */
export async function answer(outcome: Outcome, relay: Relay): Promise<Response> {
  const { provider } = relay;
  if (outcome.type === "abandoned") {
    if (outcome.atWork) await relay.settle();
    return new Response(null, { status: CALLER_LEFT });
  }
  if (outcome.type === "unreachable") {
    return failure(relay, (await relay.redactor())(describeUnreachable(provider, outcome.error)));
  }
  const { response } = outcome;
  if (outcome.type === "refused") return refusal(response, outcome.text, relay);
  const type = response.headers.get("content-type") ?? "";
  // Small servers label their streams carelessly.
  const streams = /event-stream/i.test(type) || (relay.call.streams && !/json|html/i.test(type));
  return streams && response.body ? stream(response, response.body, relay) : whole(response, relay);
}

function stream(response: Response, body: ReadableStream<Uint8Array>, relay: Relay): Response {
  // Nobody reads on once the caller has left, so the relay would never reach its own end.
  if (relay.signal.aborted) void relay.settle();
  relay.signal.addEventListener("abort", relay.settle);
  const events = relayEvents(body, relay);
  const relayed = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await events.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
  });
  const streaming = { "content-type": "text/event-stream", "cache-control": "no-cache", "x-accel-buffering": "no" };
  return new Response(relayed, { headers: { ...passedHeaders(response), ...streaming } });
}

async function whole(response: Response, relay: Relay): Promise<Response> {
  const { provider, tally, settle } = relay;
  let text: string;
  try {
    text = new TextDecoder().decode(await readBytes(response, MAX_CALL_BYTES));
  } catch (error) {
    await settle();
    const tooLarge = `the reply of ${provider.name} is larger than ${describeSize(MAX_CALL_BYTES)}`;
    return failure(relay, error instanceof Refusal ? tooLarge : brokeOff(provider));
  }
  const reply = tryJson(text);
  if (!isObject(reply)) {
    const words = ownWords(text, await relay.redactor());
    return failure(
      relay,
      `${provider.name} did not answer in JSON; check its base URL${words && `. It said: ${words}`}`,
    );
  }
  // Routers send the status early to keep the connection open, and so report a later failure under 200.
  if (reply.error) return refusal(response, text, relay);
  tally.add(reply);
  if (!(await settle())) throw unavailable(NOT_RECORDED);
  return new Response(text, { headers: { ...passedHeaders(response), "content-type": "application/json" } });
}

async function refusal(response: Response, text: string, relay: Relay): Promise<Response> {
  const { provider } = relay;
  const redact = await relay.redactor();
  const silent = response.headers.has("location") || text.trim() === "";
  const body = silent
    ? FORMATS[provider.kind].error(redact(describeStatus(provider, response, "")))
    : errorBody(provider.kind, text, redact);
  return Response.json(body, {
    status: response.status >= 400 ? response.status : BAD_GATEWAY,
    // The providers' client libraries would otherwise multiply the gateway's retries by their own.
    headers: { ...passedHeaders(response), "x-should-retry": "false" },
  });
}

function failure({ provider }: Relay, message: string): Response {
  return Response.json(FORMATS[provider.kind].error(message), { status: BAD_GATEWAY });
}

function passedHeaders({ headers }: Response): Record<string, string> {
  return Object.fromEntries([...headers].filter(([name]) => PASSED_HEADERS.includes(name)));
}
