import type { Site } from "../adapter.ts";

/** Whether the server may post to it: an incoming webhook, or the response URL of a button. */
export function isSlackHook(url: string, { apiUrl }: Site): boolean {
  const href = URL.parse(url)?.href ?? "";
  return href.startsWith("https://hooks.slack.com/") || href.startsWith(new URL(`${apiUrl}/`).href);
}
