/**
 * How `channels-contract.test.ts` plays one platform: the people in its chats, and its bad days. Each driver stands on
 * a loopback server that speaks the platform's wire format, and is stopped after the test.
 */
export interface ChannelDriver {
  type: string;
  /** Whether it has a listener, and approval buttons. Without a listener, `config` takes webhooks. */
  listens: boolean;
  buttons: boolean;
  /** Whether a webhook's signature covers a time. */
  timestamps: boolean;
  start(): StandIn | Promise<StandIn>;
}

export interface Said {
  chat: string;
  user: string;
  text: string;
  /** Equal numbers give equal message ids. Left out, it is a new one. */
  id?: number;
  bot?: boolean;
}

export interface Shown {
  /** As a person reads it: markup gone, escapes undone. */
  text: string;
  /** Its code blocks' contents. A message whose block is not closed makes `shown` throw, or is refused. */
  blocks: string[];
  /** It would notify everyone, a role or a channel. */
  pings: boolean;
  /** It has Approve and Deny buttons now. */
  buttons: boolean;
}

export interface StandIn {
  /** Points the server at the stand-in. */
  env: Record<string, string>;
  /** Valid ids, distinct for each number. */
  chat(n: number): string;
  user(n: number): string;
  /** A channel on these chats that receives the platform's usual way: by its listener, where it has one. */
  config(chats: string[]): Record<string, string>;
  /** One that receives by webhook only. */
  webhookConfig(chats: string[]): Record<string, string>;
  /** Told before anything is said: where webhooks go. */
  serveTo(serverUrl: string): void;
  /** A person writes, and it reaches a `config` channel. The suite first waits for `listening`. */
  say(said: Said): unknown;
  /** A signed request for `POST /webhooks/<type>`, made `ageMs` ago, that makes the agent see `text` or `/<name> text`. */
  webhook(said: Said, ageMs?: number): { body: string; headers: Record<string, string> };
  /** Valid headers for any body. */
  sign(body: string): Record<string, string>;
  /** What the bot has posted there, oldest first, edits applied. */
  shown(chat: string): Shown[];
  /** Presses a button of the chat's latest message that has had buttons. */
  press?(pressed: { chat: string; user: string; label: "Approve" | "Deny" }): unknown;
  /**
   * After `after` more messages are taken, refuses the next `times`: `rate` states a wait of at most a second where
   * the platform states one, `outage` is a 5xx, and `chat` is its answer for a chat that the bot may not write to.
   */
  refuseSends(how: "rate" | "outage" | "chat", times: number, after?: number): void;
  /** Rejects the credentials from now on, and ends the connections that use them. */
  revoke(): void;
  /** Polls or sockets that are open now. */
  connections(): number;
  /** Drops them without a goodbye. */
  disconnect(): void;
}
