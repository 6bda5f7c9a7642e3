import { createHmac } from "node:crypto";
import { sameSecret } from "../../../infra/digest.ts";
import type { Adapter, Incoming, Site } from "../adapter.ts";
import { withFileNote } from "../file-note.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { USER_ID } from "./chats.ts";
import { postMessage } from "./client.ts";
import { WHATSAPP_TEXT } from "./format.ts";

interface Message extends Partial<Record<"image" | "video" | "document", { caption?: string }>> {
  id?: string;
  from?: string;
  from_user_id?: string;
  group_id?: string;
  text?: { body?: string };
}

interface Change {
  metadata?: { phone_number_id?: string };
  contacts?: { wa_id?: string; user_id?: string; profile?: { name?: string } }[];
  messages?: Message[];
}

export function createWhatsApp({ apiUrl }: Site): Adapter {
  return {
    render: (markdown) => splitMarkdown(markdown, WHATSAPP_TEXT),

    send(config, { chatId }, { text }, signal) {
      const to = USER_ID.test(chatId) ? { recipient: chatId } : { to: chatId };
      return postMessage(apiUrl, config, { ...to, type: "text", text: { body: text } }, signal);
    },

    typing: {
      // It shows for 25 s.
      everyMs: 20_000,
      show: (config, { route }, signal) =>
        postMessage(
          apiUrl,
          config,
          { status: "read", message_id: route?.message, typing_indicator: { type: "text" } },
          signal,
        ),
    },

    /** Meta signs no time, and retries for a week: a replay is known by its message id. */
    verify({ app_secret }, { headers, body }) {
      if (!app_secret) return false;
      const digest = createHmac("sha256", app_secret).update(body).digest("hex");
      return sameSecret(`sha256=${digest}`, headers.get("x-hub-signature-256"));
    },

    parse({ body }) {
      const { entry }: { entry: { changes?: { value?: Change }[] }[] } = JSON.parse(new TextDecoder().decode(body));
      return { updates: entry.flatMap(({ changes = [] }) => changes.flatMap(({ value = {} }) => readChange(value))) };
    },

    handshake({ verify_token }, query) {
      const matches = query.get("hub.mode") === "subscribe" && sameSecret(verify_token, query.get("hub.verify_token"));
      return matches ? (query.get("hub.challenge") ?? undefined) : undefined;
    },
  };
}

function readChange({ metadata, contacts = [], messages = [] }: Change): Incoming[] {
  return messages.flatMap(({ id, from, from_user_id, group_id, text: typed, image, video, document }) => {
    const caption = (image ?? video ?? document)?.caption;
    const text = caption ? withFileNote(caption) : typed?.body;
    const userId = from || from_user_id;
    // What is said in a group would be answered in private.
    if (!id || !userId || !text || group_id) return [];
    const contact = contacts.find(({ wa_id, user_id }) => userId === wa_id || userId === user_id);
    const where = { account: metadata?.phone_number_id, chatId: userId, route: { message: id } };
    return { kind: "message", id, ...where, userId, username: contact?.profile?.name ?? userId, text };
  });
}
