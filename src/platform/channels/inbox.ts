import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { Refusal } from "../../infra/errors.ts";
import { textPart } from "../../protocol/a2a.ts";
import type { Base } from "../base.ts";
import { normalise, SEND } from "../delivery/envelope.ts";
import { answerOf } from "../delivery/outcome.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Incoming, Update } from "./adapter.ts";
import type { Chat, History } from "./history.ts";
import type { Outbox } from "./outbox.ts";
import { failureNotice, whyUnanswered } from "./replies.ts";
import type { OpenChannel } from "./row.ts";
import type { ChannelStore } from "./store.ts";

const SENDER = "channel:";
const MAX_WAITING = 100;

type Row = Selectable<Tables["channel_inbox"]>;

/**
 * A chat's messages, handed to the agent one at a time. A task is admitted in the write that stores its message or ends
 * the one before it, and its reply enters the outbox in the write that ends it, so no crash parts them.
 */
export interface Inbox {
  /** Notes an update. Undefined for one that was noted before. */
  claim(tx: Tx, channel: OpenChannel, update: Update): Promise<Row | undefined>;
  ask(tx: Tx, channel: OpenChannel, claimed: Row, message: Incoming): Promise<void>;
  /** Drops all of a chat's messages that have no answer yet, and ends their tasks. */
  cancel(tx: Tx, chat: Chat): Promise<{ dropped: number; taskIds: string[] }>;
}

type Deps = Pick<Base, "clock"> & {
  env: Environment;
  tasks: Tasks;
  store: ChannelStore;
  history: History;
  outbox: Outbox;
  typing: { wake(): void };
};

export function createInbox({ clock, env, tasks, store, history, outbox, typing }: Deps): Inbox {
  const timeoutSeconds = environmentReader(env).integer("MOLECULE_CHANNEL_TIMEOUT_SECONDS", 1, 86_400) ?? 300;
  const messageIn = (row: Row): Incoming => ({
    ...store.open<Incoming>(row.channel_id, row.message),
    chatId: row.chat_id,
  });
  const set = ({ sql }: Tx, { id }: Row, changes: Partial<Row>): Promise<unknown> =>
    sql.updateTable("channel_inbox").set(changes).where("id", "=", id).execute();
  const inChat = ({ sql }: Tx, { channel_id, chat_id }: Chat, states: Row["state"][]) =>
    sql
      .selectFrom("channel_inbox")
      .where((row) => row.and({ channel_id, chat_id }))
      .where("state", "in", states)
      .orderBy("seq");

  tasks.store.within((tx, task, isNew) =>
    !isNew && task.source.startsWith(SENDER) && (!isOpen(task) || task.transport === "poll")
      ? follow(tx, task)
      : undefined,
  );

  async function follow(tx: Tx, task: TaskRow): Promise<void> {
    const row = await tx.sql.selectFrom("channel_inbox").selectAll().where("task_id", "=", task.id).executeTakeFirst();
    if (!row) return;
    if (isOpen(task)) await set(tx, row, { state: "offered" });
    else if (task.state !== "completed") await close(tx, row, whyUnanswered(task));
    else {
      const [{ text, awaited }, answer] = [messageIn(row), answerOf(task)];
      await history.add(tx, row, text, answer);
      await close(tx, row, answer || (awaited ? "The agent had nothing to say." : ""));
    }
    const [channel] = await store.find({ id: row.channel_id }, tx.sql);
    if (channel) await startNext(tx, channel, row);
  }

  async function close(tx: Tx, row: Row, reply: string): Promise<void> {
    await set(tx, row, { state: "done", message: "", task_id: null });
    if (reply) await outbox.add(tx, row.channel_id, messageIn(row), reply);
  }

  async function startNext(tx: Tx, channel: OpenChannel, chat: Chat): Promise<void> {
    for (;;) {
      const row = await inChat(tx, chat, ["working", "waiting"]).selectAll().limit(1).executeTakeFirst();
      if (row?.state !== "waiting") return;
      try {
        const { id, transport } = await admit(tx, channel, row);
        // A poll agent need never answer, so its chat does not wait for it.
        await set(tx, row, { task_id: id, state: transport === "poll" ? "offered" : "working" });
        tx.afterCommit(typing.wake);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        await close(tx, row, failureNotice(error.inFull));
      }
    }
  }

  async function admit(tx: Tx, { channel_type, workspace_id }: OpenChannel, row: Row): Promise<TaskRow> {
    const { id, text, userId, username, extra = {} } = messageIn(row);
    const { channel_id, chat_id, context_id } = row;
    const messageId = `channel-${channel_type}-${chat_id}-${id}`.slice(0, 200);
    const from = { source: channel_type, channel_id, chat_id, user_id: userId, username, message_id: id };
    const { envelope } = normalise({
      method: SEND,
      params: {
        message: { messageId, contextId: context_id, parts: [textPart(text)] },
        metadata: { ...from, history: await history.of(tx, row), extra },
      },
    });
    const source = SENDER + channel_type;
    return tasks.admit(tx, { envelope, repeatable: false, source, targetId: workspace_id, timeoutSeconds });
  }

  return {
    claim: ({ sql }, { id: channel_id }, { chatId: chat_id, kind, id }) =>
      sql
        .insertInto("channel_inbox")
        .values({
          id: Bun.SHA256.hash(JSON.stringify([channel_id, chat_id, kind, id]), "base64url"),
          channel_id,
          chat_id,
          state: "done",
          created_at: timestamp(clock),
        })
        .onConflict((existing) => existing.column("id").doNothing())
        .returningAll()
        .executeTakeFirst(),

    async ask(tx, channel, row, message) {
      const { channel_id, chat_id } = row;
      if (
        await inChat(tx, row, ["waiting"])
          .select("seq")
          .limit(1)
          .offset(MAX_WAITING - 1)
          .executeTakeFirst()
      ) {
        const cause = `${MAX_WAITING} messages of this chat already wait; send /cancel to drop them`;
        return outbox.add(tx, channel_id, message, failureNotice(cause));
      }
      const context_id = await history.enter(tx, { channel_id, chat_id });
      await set(tx, row, { state: "waiting", context_id, message: store.seal(channel_id, message) });
      await store.count(tx, channel, "inbound", message.username);
      await startNext(tx, channel, row);
    },

    async cancel(tx, chat) {
      const rows = await inChat(tx, chat, ["working", "offered", "waiting"]).selectAll().execute();
      for (const row of rows) await close(tx, row, messageIn(row).awaited ? "Canceled." : "");
      const taskIds = rows.flatMap(({ task_id }) => task_id ?? []);
      for (const id of taskIds) {
        const task = await tasks.store.find(id, tx.sql);
        if (task)
          await tasks.store.finish(tx, task, { state: "canceled", error: "the task was canceled from its chat" });
      }
      return { dropped: rows.length, taskIds };
    },
  };
}
