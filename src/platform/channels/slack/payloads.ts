import type { Update } from "../adapter.ts";
import { readButton } from "../buttons.ts";
import { withFileNote } from "../file-note.ts";
import { typedText } from "./mrkdwn.ts";

type Fields = Partial<Record<string, string>>;

export interface EventPayload {
  type?: string;
  challenge?: string;
  event?: Fields & { files?: unknown };
  authorizations?: { user_id?: string }[];
}

interface ActionPayload {
  type?: string;
  user?: Fields;
  channel?: Fields;
  message?: Fields;
  actions?: Fields[];
  response_url?: string;
}

/** The subtypes of what a person has written. The others are edits, joins and the like. */
const WRITTEN = [undefined, "file_share", "thread_broadcast", "me_message"];

/** Socket Mode's names for the three kinds of payload, which are the same over HTTP. */
export function readPayload(type: string, payload: object): Update[] {
  if (type === "events_api") return readEvent(payload);
  if (type === "slash_commands") return readCommand(payload);
  return type === "interactive" ? readPress(payload) : [];
}

/** A mention comes twice, as `message` and as `app_mention`, with one `ts`. */
function readEvent({ event = {}, authorizations }: EventPayload): Update[] {
  const { type, channel, user, ts, thread_ts, channel_type = "" } = event;
  if ((type !== "message" && type !== "app_mention") || event.bot_id || !WRITTEN.includes(event.subtype)) return [];
  const words = typedText(event.text ?? "", authorizations?.[0]?.user_id);
  if (!channel || !user || !ts || !words) return [];
  const text = event.files ? withFileNote(words) : words;
  const where = { chatId: channel, route: thread_ts ? { thread: thread_ts } : undefined };
  return [{ kind: "message", id: ts, ...where, userId: user, username: user, text, extra: { channel_type } }];
}

function readCommand({ command, text = "", channel_id, user_id, user_name, trigger_id }: Fields): Update[] {
  if (!command || !channel_id || !user_id) return [];
  const who = { userId: user_id, username: user_name ?? user_id };
  const id = trigger_id ?? crypto.randomUUID();
  return [{ kind: "message", id, chatId: channel_id, ...who, text: `${command} ${typedText(text)}`.trim() }];
}

function readPress({ type, user, channel, message, actions, response_url = "" }: ActionPayload): Update[] {
  const button = readButton(actions?.[0]?.value);
  if (type !== "block_actions" || !button || !user?.id || !channel?.id) return [];
  const id = `press-${user.id}-${actions?.[0]?.action_ts}`;
  const who = { userId: user.id, username: user.username ?? user.id };
  const route = { responseUrl: response_url, text: message?.text ?? "" };
  return [{ kind: "press", id, chatId: channel.id, route, ...who, ...button }];
}
