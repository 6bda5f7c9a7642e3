import type { Selectable } from "kysely";
import type { Tables } from "../../infra/database/tables.ts";
import type { Channel, ChannelConfig, ChannelState } from "../../protocol/channel.ts";
import type { Principal } from "../auth/caller.ts";
import type { Update } from "./adapter.ts";
import { masked } from "./config.ts";
import { idsIn } from "./fields.ts";
import type { Platform } from "./registry.ts";

export type ChannelRow = Selectable<Tables["workspace_channels"]>;

/** A channel with its secrets readable. It is never logged or answered with. */
export interface OpenChannel extends ChannelRow {
  platform: Platform;
  config: ChannelConfig;
  allowed: string[];
}

export function serves({ platform, config }: OpenChannel, update: Update): boolean {
  return platform.serves ? platform.serves(config, update) : platform.chats(config).includes(update.chatId);
}

export function admits(channel: OpenChannel, { userId, chatId }: Update): boolean {
  return channel.allowed.length === 0 || lists(channel, userId) || lists(channel, chatId);
}

/** One entry may hold several ids with commas between them, as `chat_id` does. */
export function lists({ allowed, platform }: OpenChannel, id: string): boolean {
  return idsIn(...allowed).some((written) => (platform.userId?.(written) ?? written) === id);
}

function stateOf({ enabled, platform, config, listener_state, send_failure }: OpenChannel): ChannelState {
  const listens = platform.listensWith(config) !== undefined;
  if (!enabled || send_failure === "fatal") return "stopped";
  if (listens && listener_state !== "listening") return listener_state || "retrying";
  if (send_failure === "transient") return "retrying";
  return listens || platform.takesWebhooks(config, platform.site) ? "listening" : "send_only";
}

export function toChannel(channel: OpenChannel, reader: Principal): Channel {
  const { id, workspace_id, channel_type, message_count, channel_budget, created_at, updated_at } = channel;
  return {
    id,
    workspace_id,
    channel_type,
    config: masked(channel.platform, channel.config, { ends: reader.kind === "admin" }),
    enabled: channel.enabled === 1,
    allowed_users: channel.allowed,
    message_count,
    channel_budget,
    last_message_at: channel.last_message_at ?? undefined,
    created_at,
    updated_at,
    state: stateOf(channel),
    last_error: channel.listener_error || channel.send_error,
  };
}
