import type { Generated } from "kysely";

export interface ChannelTables {
  workspace_channels: {
    seq: Generated<number>;
    id: string;
    workspace_id: string;
    channel_type: string;
    /** Sealed JSON. */
    channel_config: string;
    enabled: 0 | 1;
    /** JSON. */
    allowed_users: string;
    channel_budget: number | null;
    message_count: Generated<number>;
    last_message_at: string | null;
    listener_state: Generated<"listening" | "retrying" | "stopped" | "">;
    listener_error: Generated<string>;
    /** How the latest try to send failed, if it did. */
    send_failure: Generated<"transient" | "rate" | "permanent" | "fatal" | "">;
    send_error: Generated<string>;
    created_at: string;
    updated_at: string;
  };
  channel_chats: { channel_id: string; chat_id: string; context_id: string; history: string; updated_at: string };
  channel_inbox: {
    seq: Generated<number>;
    /** A digest of the channel, the chat and the platform's id. */
    id: string;
    channel_id: string;
    chat_id: string;
    /** `working` holds up its chat. `offered` is in a poll agent's inbox, and does not. `done` only spots a repeat. */
    state: "waiting" | "working" | "offered" | "done";
    /** The conversation that it arrived in. */
    context_id: Generated<string>;
    /** Sealed JSON, until it is done. */
    message: Generated<string>;
    task_id: string | null;
    created_at: string;
  };
  channel_outbox: {
    seq: Generated<number>;
    id: string;
    channel_id: string;
    chat_id: string;
    /** Sealed JSON. */
    route: string | null;
    /** Markdown. */
    text: string;
    approval_id: string | null;
    outcome: "settled" | "refused" | null;
    pieces_sent: Generated<number>;
    failures: Generated<number>;
    due_at: Generated<string>;
    created_at: string;
  };
  /** `listener` is a fingerprint of the credential. */
  channel_cursors: { listener: string; cursor: string; updated_at: string };
  /** Chats that a channel's bot has heard from, for Detect Chats. */
  channel_sightings: { channel_id: string; chat_id: string; name: string; type: string; seen_at: string };
}
