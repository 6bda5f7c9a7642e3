import { badRequest, errorCode, Refusal } from "../../infra/errors.ts";
import { type Dial, dialAny } from "../delivery/dial.ts";
import type { AddressGuard } from "../registry/address-guard.ts";

/** One request, to an address that has just been checked. Follows no redirect, and leaves the body as it was sent. */
export type Send = (
  url: string,
  init: { method?: string; body?: string; headers: Record<string, string>; signal: AbortSignal },
) => Promise<Response>;

export function badGateway(message: string): Refusal {
  return new Refusal(502, message);
}

/** `blocked` is the refusal's message for an address that the guard keeps closed. */
export function createSend(guard: AddressGuard, dial: Dial, blocked: string): Send {
  return async (text, init) => {
    const url = URL.parse(text);
    // The guard lets this name through for push agents. As an address, it is judged like any other.
    const isLocalhost = url?.hostname === "localhost";
    if (isLocalhost) url.hostname = "127.0.0.1";
    const checked = await guard.checkAtDelivery(url?.href ?? text).catch((error) => {
      throw error instanceof Refusal && error.message.includes("blocked address") ? badRequest(blocked) : error;
    });
    if (isLocalhost) checked.url.hostname = "localhost";
    // Inflating is left to the caller, who can bound it.
    const raw = { ...init, headers: { ...init.headers, "accept-encoding": "identity" }, decompress: false };
    return dialAny(dial, checked, raw).catch((error) => {
      throw badGateway(`${checked.url.host} could not be reached (${errorCode(error) || "no answer"})`);
    });
  };
}

/** Runs `work` with a signal that aborts with the request or after `seconds`, and turns its faults into refusals. */
export async function withinTime<T>(
  { what, seconds, request }: { what: string; seconds: number; request: Request },
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const signal = AbortSignal.any([request.signal, AbortSignal.timeout(seconds * 1000)]);
  try {
    return await work(signal);
  } catch (error) {
    if (signal.aborted) throw new Refusal(504, `${what} did not arrive within ${seconds} s`);
    throw error instanceof Refusal ? error : badGateway(`${what} broke off or could not be read`);
  }
}
