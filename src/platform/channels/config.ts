import { badRequest } from "../../infra/errors.ts";
import type { ChannelConfig } from "../../protocol/channel.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import { idsIn } from "./fields.ts";
import type { Platform } from "./registry.ts";

const MAX_CHATS = 1000;
const MAX_CAUSE = 500;

const HIDDEN = "***";

export function mask(secret: string): string {
  return secret.length <= 8 ? HIDDEN : `${secret.slice(0, 4)}...${secret.slice(-4)}`;
}

/** Without `ends`, nothing of a secret shows: from the ends of a short one, an agent could guess the rest. */
export function masked({ schema }: Platform, config: ChannelConfig, { ends }: { ends: boolean }): ChannelConfig {
  const hide = ends ? mask : () => HIDDEN;
  const isOpen = (key: string): boolean => schema.some((field) => field.key === key && !field.sensitive);
  return Object.fromEntries(Object.entries(config).map(([key, value]) => [key, isOpen(key) ? value : hide(value)]));
}

/** The schema's keys that have a value. A sensitive one that is masked or left out is taken from `stored`. */
export function merged({ schema, aliases = {} }: Platform, given: ChannelConfig, stored: ChannelConfig): ChannelConfig {
  const entries = schema.map(({ key, sensitive }) => {
    const names = [key, ...Object.keys(aliases).filter((alias) => aliases[alias] === key)];
    const values = names.flatMap((name) => given[name]?.trim() ?? []);
    const value = sensitive || values.length < 2 ? (values.find(Boolean) ?? values[0]) : idsIn(...values).join(",");
    const kept = sensitive ? stored[key] : undefined;
    if (kept && (value === undefined || value === HIDDEN || value === mask(kept))) return [key, kept];
    return [key, key === "approvals" ? value?.toLowerCase() : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value));
}

export function problemWith(platform: Platform, config: ChannelConfig): string | undefined {
  const missing = platform.schema.find(({ key, required }) => required && !config[key]);
  if (missing) return `${missing.key} is required`;
  if (![undefined, "true", "false"].includes(config.approvals)) return "approvals must be true or false";
  const problem = platform.problem(config, platform.site);
  return problem ?? (platform.chats(config).length > MAX_CHATS ? `a channel may list ${MAX_CHATS} chats` : undefined);
}

export function checked(platform: Platform, given: ChannelConfig, stored: ChannelConfig = {}): ChannelConfig {
  const config = merged(platform, given, stored);
  const detail = problemWith(platform, config);
  if (detail) throw badRequest("invalid channel config", { detail });
  return config;
}

/** One line that is safe to log, store and show. */
export function causeOf(error: unknown, { schema }: Platform, config: ChannelConfig): string {
  const secrets = schema.flatMap(({ key, sensitive }) => (sensitive && config[key]) || []);
  // A library may quote a URL's path alone, whose last segment is the secret.
  const forms = secrets.flatMap((secret) => [secret, encodeURIComponent(secret), secret.split("/").at(-1) || secret]);
  const safe = forms.reduce((text, secret) => text.replaceAll(secret, "***"), messageOf(error));
  return truncate(safe.replace(/\s+/g, " "), MAX_CAUSE);
}
