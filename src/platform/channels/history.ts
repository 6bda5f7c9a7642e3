import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { type Part, textPart } from "../../protocol/a2a.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";

export const HISTORY_LIFETIME_MS = DAY_MS;
const KEPT_MESSAGES = 10;
const MAX_MESSAGE = 20_000;

export interface Chat {
  channel_id: string;
  chat_id: string;
}

type Conversation = Chat & { context_id: string };
type Said = { role: "user" | "agent"; parts: Part[] };

/** A chat has one conversation at a time, which ends with `/reset` or a day of silence. */
export interface History {
  /** The id of the chat's conversation, begun now if it has none. */
  enter(tx: Tx, chat: Chat): Promise<string>;
  /** Empty for one that has ended. */
  of(tx: Tx, conversation: Conversation): Promise<Said[]>;
  add(tx: Tx, conversation: Conversation, question: string, answer: string): Promise<void>;
  forget(tx: Tx, chat: Chat): Promise<void>;
}

export function createHistory({ clock }: Pick<Base, "clock">): History {
  const forget: History["forget"] = async ({ sql }, chat) => {
    await sql
      .deleteFrom("channel_chats")
      .where((row) => row.and(chat))
      .execute();
  };

  const of: History["of"] = async ({ sql }, { channel_id, chat_id, context_id }) => {
    const rows = sql.selectFrom("channel_chats").where((row) => row.and({ channel_id, chat_id, context_id }));
    return JSON.parse((await rows.select("history").executeTakeFirst())?.history ?? "[]");
  };

  return {
    of,
    forget,

    async enter(tx, chat) {
      const updated_at = timestamp(clock);
      const going = await tx.sql
        .updateTable("channel_chats")
        .set({ updated_at })
        .where((row) => row.and(chat))
        .where("updated_at", ">", timestamp(clock, -HISTORY_LIFETIME_MS))
        .returning("context_id")
        .executeTakeFirst();
      if (going) return going.context_id;
      await forget(tx, chat);
      const context_id = `channel-${crypto.randomUUID()}`;
      await tx.sql
        .insertInto("channel_chats")
        .values({ ...chat, context_id, history: "[]", updated_at })
        .execute();
      return context_id;
    },

    async add(tx, conversation, question, answer) {
      const { channel_id, chat_id, context_id } = conversation;
      const said = (role: Said["role"], text: string): Said[] =>
        text ? [{ role, parts: [textPart(truncate(text, MAX_MESSAGE))] }] : [];
      const all = [...(await of(tx, conversation)), ...said("user", question), ...said("agent", answer)];
      await tx.sql
        .updateTable("channel_chats")
        .set({ history: JSON.stringify(all.slice(-KEPT_MESSAGES)), updated_at: timestamp(clock) })
        .where((row) => row.and({ channel_id, chat_id, context_id }))
        .execute();
    },
  };
}
