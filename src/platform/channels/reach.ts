import { errorCode } from "../../infra/errors.ts";
import { ChannelError } from "./adapter.ts";

/** `fetch` whose failure quotes neither the URL nor a header, since either may hold a credential. */
export async function reach(platform: string, url: string | URL, init: RequestInit): Promise<Response> {
  try {
    return await fetch(url, { ...init, redirect: "manual" });
  } catch (error) {
    const cause = error instanceof DOMException ? "" : errorCode(error);
    throw new ChannelError("transient", `${platform} is unreachable (${cause || "no answer from its API"})`);
  }
}

/** A wait that a platform states in seconds. One second if it states none. */
export function waitMs(seconds: unknown): number {
  return Number(seconds) > 0 ? Math.ceil(Number(seconds) * 1000) : 1000;
}
