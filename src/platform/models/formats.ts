import type { ProviderKind } from "../../protocol/models.ts";

/** What differs between the kinds of provider, but for their replies, which `tally.ts` reads. */
interface Format {
  /** The paths that the gateway lets through, after `/v1`. None reads or changes the provider's account. */
  paths: Record<string, { metered: boolean }>;
  /** Built afresh, so that nothing of the caller's, least of all its token, gets through unasked. */
  headers(key: string | null, incoming?: Headers): Record<string, string>;
  /** An error in the form from which that kind's client libraries take the message. */
  error(message: string, type?: string): object;
  errorEvent?: string;
  listQuery(after: string | undefined): Record<string, string>;
}

export const FORMATS: Record<ProviderKind, Format> = {
  anthropic: {
    paths: { messages: { metered: true }, "messages/count_tokens": { metered: false } },
    headers(key, incoming) {
      const beta = incoming?.get("anthropic-beta");
      return {
        "anthropic-version": incoming?.get("anthropic-version") ?? "2023-06-01",
        ...(beta && { "anthropic-beta": beta }),
        ...(key && { "x-api-key": key }),
      };
    },
    error: (message, type = "api_error") => ({ type: "error", error: { type, message } }),
    errorEvent: "error",
    listQuery: (after) => ({ limit: "1000", ...(after && { after_id: after }) }),
  },
  openai: {
    paths: { "chat/completions": { metered: true }, completions: { metered: true }, embeddings: { metered: true } },
    headers: (key) => ({ ...(key && { authorization: `Bearer ${key}` }) }),
    error: (message, type = "api_error") => ({ error: { type, message } }),
    listQuery: (after) => ({ ...(after && { after }) }),
  },
};
