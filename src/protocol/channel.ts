import { type Static, Type } from "@sinclair/typebox";
import { AnyKey } from "./schema.ts";

export type ChannelConfig = Record<string, string>;

export interface ConfigField {
  key: string;
  label: string;
  type: "text" | "password" | "textarea";
  required: boolean;
  /** Masked when read. Sent back masked, or left out, it keeps its value. */
  sensitive: boolean;
  placeholder?: string;
  help?: string;
}

export interface ChannelAdapterInfo {
  type: string;
  display_name: string;
  config_schema: ConfigField[];
  /** `POST /channels/discover` lists its chats. */
  discovers: boolean;
}

/** `retrying` also covers the moments before a first connection, when `last_error` is empty. */
export type ChannelState = "listening" | "send_only" | "retrying" | "stopped";

export interface Channel {
  id: string;
  workspace_id: string;
  channel_type: string;
  config: ChannelConfig;
  enabled: boolean;
  allowed_users: string[];
  message_count: number;
  channel_budget: number | null;
  last_message_at?: string;
  created_at: string;
  updated_at: string;
  state: ChannelState;
  last_error: string;
}

export interface FoundChat {
  chat_id: string;
  name: string;
  type: string;
}

export interface ChatDiscovery {
  bot_username: string;
  chats: FoundChat[];
  can_read_all_group_messages: boolean;
  privacy_warning: string;
  hint: string;
}

const Config = Type.Record(AnyKey, Type.String({ maxLength: 20_000 }), {
  description: "The keys of the adapter's config_schema",
});

export const ChangeChannel = Type.Object({
  config: Type.Optional(Config),
  allowed_users: Type.Optional(
    Type.Array(Type.String({ maxLength: 200 }), { maxItems: 1000, description: "User or chat ids; empty admits all" }),
  ),
  enabled: Type.Optional(Type.Boolean()),
  channel_budget: Type.Optional(
    Type.Union([Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 }), Type.Null()], {
      description: "Sending is refused once message_count reaches this",
    }),
  ),
});
export type ChangeChannel = Static<typeof ChangeChannel>;

const typeNames = {
  channel_type: Type.Optional(Type.String({ maxLength: 100, description: "telegram, slack, discord or whatsapp" })),
  type: Type.Optional(Type.String({ maxLength: 100, description: "Another name for channel_type" })),
};

export const CreateChannel = Type.Object({ ...typeNames, ...ChangeChannel.properties });
export type CreateChannel = Static<typeof CreateChannel>;

export const DiscoverChats = Type.Object({
  ...typeNames,
  bot_token: Type.Optional(Type.String({ maxLength: 1000 })),
  config: Type.Optional(Config),
  workspace_id: Type.Optional(Type.String({ description: "A masked or missing token is that of its channel" })),
});
export type DiscoverChats = Static<typeof DiscoverChats>;
