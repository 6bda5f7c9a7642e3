import { environmentReader } from "../../../infra/environment.ts";
import type { ChannelConfig } from "../../../protocol/channel.ts";
import type { Site } from "../adapter.ts";

const DISCORD_API = /^https:\/\/((ptb|canary)\.)?discord(app)?\.com\/api(\/v\d+)?\/webhooks\//;
export const PUBLIC_KEY = /^[0-9a-f]{64}$/i;

/** The parts of a webhook URL, if it is one. Requests are made from them, to the operator's API address. */
export function webhookIn(url: string, { apiUrl }: Site): { id: string; token: string; thread?: string } | undefined {
  const parsed = URL.parse(url);
  if (!parsed || !(DISCORD_API.test(parsed.href) || parsed.href.startsWith(`${apiUrl}/`))) return undefined;
  const [, id, token] = /\/webhooks\/(\d+)\/([\w-]+)\/?$/.exec(parsed.pathname) ?? [];
  return id && token ? { id, token, thread: parsed.searchParams.get("thread_id") ?? undefined } : undefined;
}

export function publicKeyOf({ public_key }: ChannelConfig, { env }: Site): string | null {
  return public_key ?? environmentReader(env).text("DISCORD_APP_PUBLIC_KEY");
}
