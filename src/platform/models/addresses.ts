import type { ProviderKind } from "../../protocol/models.ts";

export const SERVICE_URL: Record<ProviderKind, string> = {
  anthropic: "https://api.anthropic.com",
  openai: "https://api.openai.com/v1",
};

export const BASE_URL_RULE = "an http:// or https:// address without a user name, password or fragment";

/** Without a trailing slash, or the path of a call, which people paste along with it. */
export function parseBaseUrl(text: string): string | undefined {
  const url = URL.parse(text.trim());
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.hash) return undefined;
  const path = url.pathname.replace(/\/+$/, "").replace(/\/chat\/completions$|(?<=\/v1)\/messages$/, "");
  return url.origin + path + url.search;
}

/** `OLLAMA_HOST` as Ollama reads it: the scheme and port may be missing, and the host may be the one it listens on. */
export function parseOllamaHost(text: string): string | undefined {
  const hasScheme = text.includes("://");
  const url = URL.parse(hasScheme ? text : `http://${text.replace(/^(?=:\d+$)/, "127.0.0.1")}`);
  if (!url) return undefined;
  if (!hasScheme && !/:\d+(\/|$)/.test(text)) url.port = "11434";
  url.hostname = { "0.0.0.0": "127.0.0.1", "[::]": "[::1]" }[url.hostname] ?? url.hostname;
  url.pathname = url.pathname.replace(/(\/v1)?\/*$/, "/v1");
  return parseBaseUrl(url.href);
}

/**
 * Anthropic's addresses are written with `/v1` and without. OpenAI-compatible ones name their own version
 * (`/api/v1`, `/v1beta/openai`), so only a bare host gets one.
 */
export function endpoint({ kind, base_url }: { kind: ProviderKind; base_url: string }, path: string): URL {
  const url = new URL(base_url);
  const base = url.pathname.replace(/\/$/, "");
  const versioned = kind === "anthropic" ? base.endsWith("/v1") : base !== "";
  url.pathname = `${base}${versioned ? "" : "/v1"}/${path}`;
  return url;
}
