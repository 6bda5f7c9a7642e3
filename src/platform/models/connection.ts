import type { Provider } from "../../protocol/models.ts";

/** A provider with its key. It never leaves the server. */
export interface Connection extends Omit<Provider, "has_key"> {
  key: string | null;
  /** In place of `fetch`, where the address is not to be trusted. */
  send?(url: URL, init: RequestInit & { headers: Record<string, string> }): Promise<Response>;
}

export const KEY_RULE = "printable ASCII on one line";

/** A pasted key often ends in a line break. Anything else that is not plain text cannot go in a header. */
export function parseApiKey(text: string): string | undefined {
  return /^[ -~]+$/.exec(text.trim())?.[0];
}

export function toProvider({ key, ...provider }: Connection): Provider {
  return { ...provider, has_key: key !== null };
}
