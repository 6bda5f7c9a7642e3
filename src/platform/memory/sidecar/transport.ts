import { isLoopback } from "../../../infra/addresses.ts";
import { badRequest, type Refusal, unavailable } from "../../../infra/errors.ts";
import { readBytes } from "../../../infra/http/body.ts";
import { MIB } from "../../../protocol/sizes.ts";
import { isObject, messageOf, truncate } from "../../../protocol/values.ts";
import { tryJson } from "../../../protocol/wire.ts";
import type { Base } from "../../base.ts";

const FAILURES_TO_OPEN = 3;
const OPEN_MS = 60_000;
const MAX_REPLY_BYTES = 256 * MIB;

export interface Address {
  url(): string;
  token: string | null;
  timeoutMs: number;
}

/** Gives a success or a 404. Throws the sidecar's 400, and 503 for anything else. */
export type Send = (method: string, path: string, body?: object) => Promise<{ found: boolean; body: unknown }>;

export function sidecarUnavailable(cause: string, fields?: Record<string, unknown>): Refusal {
  return unavailable(`the memory sidecar is unavailable: ${cause}`, fields);
}

/** After a few failures in a row, calls fail at once for a while, so that nobody waits for a sidecar that is down. */
export function createTransport({ clock, log }: Pick<Base, "clock" | "log">, { url, token, timeoutMs }: Address): Send {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  let failures = 0;
  let openUntil = 0;

  function failed(cause: string, detail?: string): Refusal {
    if (++failures >= FAILURES_TO_OPEN) openUntil = clock.now() + OPEN_MS;
    log.warn("a call to the memory sidecar failed", { cause, detail, failures });
    return sidecarUnavailable(cause);
  }

  async function exchange(method: string, path: string, body?: object): Promise<{ status: number; reply: unknown }> {
    const target = new URL(url() + path);
    const response = await fetch(target, {
      method,
      headers,
      body: body && JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(timeoutMs),
      ...(isLoopback(target.hostname) && { proxy: false as const }),
    });
    return {
      status: response.status,
      reply: tryJson(new TextDecoder().decode(await readBytes(response, MAX_REPLY_BYTES))),
    };
  }

  return async (method, path, body) => {
    const retry_after = Math.ceil((openUntil - clock.now()) / 1000);
    if (retry_after > 0) throw sidecarUnavailable("it has failed several times in a row", { retry_after });
    const { status, reply } = await exchange(method, path, body).catch((error) => {
      throw failed(
        error?.name === "TimeoutError" ? "it did not answer in time" : "it cannot be reached",
        messageOf(error),
      );
    });
    if (status >= 500) throw failed(`it answered ${status}`);
    failures = 0;
    if (status < 300 || status === 404) return { found: status !== 404, body: reply };
    if (status === 400)
      throw badRequest(`the memory sidecar refused this: ${truncate(String(isObject(reply) && reply.message), 300)}`);
    throw sidecarUnavailable(`it answered ${status}; check MEMORY_PLUGIN_URL and MEMORY_PLUGIN_TOKEN`);
  };
}
