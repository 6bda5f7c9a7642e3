import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { orRefusal } from "../../infra/files/fault.ts";
import type { Located } from "../../infra/files/yaml.ts";
import { entriesOf, fieldsOf, textOf, wordsOf } from "./fields.ts";
import { CHANNEL_KEYS } from "./keys.ts";
import { expand, type Lookup } from "./variables.ts";
import type { Warnings } from "./warnings.ts";

export interface OrgChannel {
  type: string;
  /** With variables expanded. */
  config: Record<string, string>;
  allowed_users: string[];
  enabled: boolean;
  /** The variables in its config that have no value. */
  missing: string[];
}

/** All that an import needs of the chat channels. */
export interface ChannelAdapters {
  has(type: string): boolean;
  /** Throws a `Refusal` that names the cause. */
  check(channel: OrgChannel): void;
  /** Adds the channel, or replaces the workspace's one of that type. */
  applyTemplate(tx: Tx, workspaceId: string, channel: OrgChannel): Promise<void>;
}

export function readChannels(entries: Located[], lookup: Lookup, warnings: Warnings): OrgChannel[] {
  return entries.map((entry) => {
    const fields = fieldsOf(entry, "a channel", CHANNEL_KEYS, warnings);
    const values = [...entriesOf(fields.raw("config"), "config")].map(([key, value]) => {
      // Chat ids are often written as a list.
      const written = Array.isArray(value.content) ? wordsOf(value, key).join(",") : textOf(value, key);
      return { key, ...expand(written, lookup) };
    });
    const allowed_users = wordsOf(fields.raw("allowed_users"), "allowed_users");
    if (allowed_users.some((user) => expand(user, () => undefined).missing.length > 0)) {
      warnings.at(fields.place("allowed_users"), "a variable in allowed_users is not expanded; write the id itself");
    }
    return {
      type: fields.word("type").toLowerCase(),
      config: Object.fromEntries(values.map(({ key, text }) => [key, text])),
      allowed_users,
      enabled: fields.flag("enabled", true),
      missing: [...new Set(values.flatMap(({ missing }) => missing))],
    };
  });
}

/** Undefined for a channel that can be linked. */
export function whySkipped(channel: OrgChannel, adapters: ChannelAdapters | undefined): string | undefined {
  if (channel.type === "") return "empty type";
  if (!adapters?.has(channel.type)) return "unknown adapter";
  if (channel.missing.length > 0) return `missing env: ${channel.missing.join(", ")}`;
  const checked = orRefusal(() => adapters.check(channel));
  return checked instanceof Refusal ? checked.message : undefined;
}
