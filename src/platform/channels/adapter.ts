import type { Clock } from "../../infra/clock.ts";
import type { Environment } from "../../infra/environment.ts";
import type { ChannelConfig, ChatDiscovery, ConfigField } from "../../protocol/channel.ts";

/** The operator's side of a platform. */
export interface Site {
  /** Without a closing slash. */
  apiUrl: string;
  env: Environment;
  clock: Clock;
}

/** The half of a platform that every server loads. It imports no client library, and no Markdown parser. */
export interface ChannelKind {
  type: string;
  displayName: string;
  schema: ConfigField[];
  api: { setting: string; url: string };
  /** Other names for keys of the schema: alias → key. One that is not sensitive is a list, and gets the ids of both. */
  aliases?: Record<string, string>;
  discovers?: boolean;
  /**
   * What is wrong, without quoting a sensitive value. The config is trimmed, holds only the schema's keys that have a
   * value, and has the required ones.
   */
  problem(config: ChannelConfig, site: Site): string | undefined;
  /** The chats that `send`, `test` and approvals go to. A fixed address such as a webhook URL is the one chat `""`. */
  chats(config: ChannelConfig): string[];
  /** Whether an update is this channel's. Left out: whether its chat is among `chats`. */
  serves?(config: ChannelConfig, update: Update): boolean;
  /** An allowed user's id as updates give it, where people write it in other ways. */
  userId?(written: string): string;
  /** The credential that `listen` connects with, if it is to listen. Channels with the same one share a listener. */
  listensWith(config: ChannelConfig): string | undefined;
  takesWebhooks(config: ChannelConfig, site: Site): boolean;
  /** Whether it would hear chats by a key that is no secret, and so proves nothing about who set it up. */
  hearsWithoutSecret?(config: ChannelConfig, site: Site): boolean;
  load(site: Site): Promise<Adapter>;
}

/** The half that is loaded once a channel of its type exists. Its methods throw `ChannelError`. */
export interface Adapter {
  /** Markdown as messages in the platform's format, each within its limit: see `markdown/split.ts`. */
  render(markdown: string): string[];
  /** One try at one message. The outbox keeps the order, waits, retries, and resumes at the piece that failed. */
  send(config: ChannelConfig, to: Address, piece: Piece, signal: AbortSignal): Promise<void>;
  /** How fast the platform lets a bot write to that chat. Left out: as fast as it answers. */
  pace?(chatId: string): Pace;
  /** Called while the agent works; a failure is ignored. */
  typing?: { everyMs: number; show(config: ChannelConfig, to: Address, signal: AbortSignal): Promise<void> };
  /** In constant time and without parsing. False for a stale request, and for a config without a secret. */
  verify(config: ChannelConfig, request: WebhookRequest): boolean | Promise<boolean>;
  /** Only for a verified request, with the oldest config that verified it. Whatever it throws is a 400. */
  parse(request: WebhookRequest, config: ChannelConfig): Webhook | Promise<Webhook>;
  /** The text that answers `GET /webhooks/<type>`; undefined refuses. */
  handshake?(config: ChannelConfig, query: URLSearchParams): string | undefined;
  /**
   * Holds one connection, and settles once it is closed: when `listener.signal` aborts, or by throwing. It is then
   * called again after a growing pause, unless the error is `fatal`.
   */
  listen?(config: ChannelConfig, listener: Listener): Promise<void>;
  /** While `isHeard`, a channel takes the bot's updates and notes their chats, so none may be read here. */
  discover?(config: ChannelConfig, isHeard: boolean, signal: AbortSignal): Promise<ChatDiscovery>;
}

export interface Pace {
  /** Between two messages, once a short burst is spent. */
  everyMs: number;
  perMinute?: number;
}

export interface Address {
  chatId: string;
  /** The adapter's own notes on where an answer goes, such as a thread or an interaction's token. Stored encrypted. */
  route?: Record<string, string>;
}

export interface Piece {
  /** One of the strings that `render` gave. */
  text: string;
  /** Its place among the pieces of its text, from 0. */
  index: number;
  /** The same at every try, for platforms that drop a repeat. At most 25 characters. */
  nonce: string;
  /** Approve and Deny buttons go under it: see `buttons.ts`. */
  approvalId?: string;
  /** It answers a `Press`, whose address it goes to. Once `settled`, the buttons are of no more use. */
  outcome?: "settled" | "refused";
}

interface Occurrence extends Address {
  /** Unique in its chat, and the same when the platform delivers it again. */
  id: string;
  userId: string;
  /** The bot's side, where one webhook serves several: for `serves`. */
  account?: string;
  /** For Detect Chats. */
  chat?: { name: string; type: string };
}

interface Sent extends Occurrence {
  username: string;
}

/** Text from a person. The adapter drops what bots send, and what has no text. */
export interface Incoming extends Sent {
  kind: "message";
  text: string;
  extra?: Record<string, string>;
  /** The platform shows a placeholder until it is answered, so even an empty reply is told. */
  awaited?: boolean;
}

export interface Press extends Sent {
  kind: "press";
  approvalId: string;
  decision: "approved" | "denied";
}

/** The bot was added to a chat or removed from it, or the chat has a new id. */
export type Membership = Occurrence & ({ kind: "joined" | "left" } | { kind: "moved"; newChatId: string });

export type Update = Incoming | Press | Membership;

export interface WebhookRequest {
  headers: Headers;
  body: Uint8Array;
}

/** `accepted` once an update is stored; `ignored` for a repeat, a sender who is not allowed, or no update at all. */
export type WebhookStatus = "accepted" | "ignored" | "no_channel";

export interface Webhook {
  updates: Update[];
  /** Replaces the answer `{status}`. Called once the updates are stored. */
  answer?(status: WebhookStatus): Response;
}

export interface Listener {
  signal: AbortSignal;
  /** What was last stored with `deliver`. */
  cursor: string | null;
  /** Resolves once the updates and the cursor are on disk: acknowledge only then. Calls keep their order. */
  deliver(updates: Update[], cursor?: string): Promise<WebhookStatus>;
  /** Shows the channel as `listening`, and resets the pause between tries. */
  connected(): void;
  /** Shows it as `retrying`, for a client library that reconnects by itself. */
  interrupted(cause: string): void;
}

/**
 * - `transient`: the network or the platform failed; tried again.
 * - `rate`: tried again after `retryAfterMs`.
 * - `permanent`: this message will never be taken, and is dropped.
 * - `fatal`: the credential is rejected. The listener stops, and replies wait for a new credential.
 */
export type Failure = "transient" | "rate" | "permanent" | "fatal";

/** Its message shows in the channel's health, with the config's sensitive values cut out. Any other error is `transient`. */
export class ChannelError extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}
