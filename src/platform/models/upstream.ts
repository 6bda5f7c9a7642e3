import { setTimeout as sleep } from "node:timers/promises";
import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import { errorCode } from "../../infra/errors.ts";
import type { Call } from "./call.ts";
import type { Connection } from "./connection.ts";
import { errorText } from "./failures.ts";

const MAX_RETRIES = 4;
const BACKOFF: Backoff = { firstMs: 500, spread: true };
const MAX_WAIT_MS = 60_000;

/**
 * - `accepted`: the provider took the call; its reply is unread.
 * - `refused`: its last word, after any retries.
 * - `abandoned`: the caller left; `atWork` says whether the provider had the call by then.
 */
export type Outcome =
  | { type: "accepted"; response: Response }
  | { type: "refused"; response: Response; text: string }
  | { type: "unreachable"; error: unknown }
  | { type: "abandoned"; atWork: boolean };

export interface Target {
  url: URL;
  headers: Record<string, string>;
  signal: AbortSignal;
  send?: Connection["send"];
}

export async function sendWithRetries(target: Target, call: Call): Promise<Outcome> {
  let { body, withoutStreamOptions } = call;
  for (let retries = 0; ; ) {
    const outcome = await sendOnce(target, body);
    if (withoutStreamOptions && refusesStreamOptions(outcome)) {
      body = withoutStreamOptions();
      withoutStreamOptions = undefined;
      continue;
    }
    if (retries === MAX_RETRIES || !mayPass(outcome)) return outcome;
    const waitMs = retryDelay(retries++, outcome.type === "refused" ? outcome.response.headers : new Headers());
    if (waitMs > MAX_WAIT_MS) return outcome;
    await sleep(waitMs, undefined, { signal: target.signal }).catch(() => {});
  }
}

async function sendOnce({ url, headers, signal, send }: Target, body: string): Promise<Outcome> {
  if (signal.aborted) return { type: "abandoned", atWork: false };
  try {
    // A model may think in silence for longer than the default timeout, and a redirect would take the key elsewhere.
    const init = { method: "POST", headers, body, signal, timeout: false, redirect: "manual" } as const;
    const response = await (send ?? fetch)(url, init);
    return response.ok
      ? { type: "accepted", response }
      : { type: "refused", response, text: await errorText(response) };
  } catch (error) {
    return signal.aborted ? { type: "abandoned", atWork: true } : { type: "unreachable", error };
  }
}

function refusesStreamOptions(outcome: Outcome): boolean {
  return (
    outcome.type === "refused" &&
    [400, 422].includes(outcome.response.status) &&
    outcome.text.includes("stream_options")
  );
}

function mayPass(outcome: Outcome): boolean {
  if (outcome.type === "unreachable") return errorCode(outcome.error) === "ECONNRESET";
  if (outcome.type !== "refused") return false;
  const { status } = outcome.response;
  // OpenAI also answers 429 to an account without credit.
  return status >= 500 || (status === 429 && !outcome.text.includes("insufficient_quota"));
}

/** What the provider asks for, else a doubling wait. */
export function retryDelay(retries: number, headers: Headers, now = Date.now()): number {
  const number = (name: string): number => Number(/^\d+(\.\d+)?$/.exec(headers.get(name) ?? "")?.[0]);
  const date = Date.parse(/^.*GMT$/.exec(headers.get("retry-after") ?? "")?.[0] ?? "");
  const asked = [number("retry-after-ms"), number("retry-after") * 1000, date - now].find((ms) => ms >= 0);
  return asked ?? backoffMs(BACKOFF, retries);
}
