import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Address, Piece } from "./adapter.ts";
import { causeOf } from "./config.ts";
import type { Pacer } from "./pacer.ts";
import { failureOf, pauseAfter } from "./retry.ts";
import type { OpenChannel } from "./row.ts";
import type { ChannelStore } from "./store.ts";

export const MAX_TEXT = 100_000;
export const SEND_TIMEOUT_MS = 30_000;
export const SENT = { send_failure: "", send_error: "" } as const;
const CUT_SHORT = "\n\nThe rest is too long for a chat; the task has all of it.";
const MAX_CHATS_AT_ONCE = 32;
const REJECTED_PAUSE_MS = 300_000;
const STOP_GRACE_MS = 3000;

type Row = Selectable<Tables["channel_outbox"]>;
type Chat = Pick<Row, "channel_id" | "chat_id">;

/** Each chat's messages go out in order, one piece at a time, and only from the server that leads. */
export interface Outbox {
  add(
    tx: Tx,
    channelId: string,
    to: Address,
    text: string,
    more?: Pick<Piece, "approvalId" | "outcome">,
  ): Promise<void>;
  /** Lets the pieces that are on their way arrive, so that none is sent again. */
  stop(): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "loops" | "alarms" | "cluster" | "log" | "persist" | "stopping"> & {
  store: ChannelStore;
  pacer: Pacer;
};

export function createOutbox(deps: Deps): Outbox {
  const { db, clock, loops, alarms, cluster, log, persist, stopping, store, pacer } = deps;
  const draining = new Map<string, Promise<void>>();
  const givenUp = new AbortController();
  const maySend = (): boolean => cluster.leads() && !stopping.aborted;
  const one = ({ sql }: Tx, { id }: Row) => sql.updateTable("channel_outbox").where("id", "=", id);
  const drop = ({ sql }: Tx, { id }: Row) => sql.deleteFrom("channel_outbox").where("id", "=", id).execute();

  const look = loops.every("channel-outbox", 5000, async () => {
    if (!maySend()) return;
    for (const chat of await dueChats()) {
      const key = JSON.stringify(chat);
      if (draining.size >= MAX_CHATS_AT_ONCE) return;
      if (draining.has(key)) continue;
      // A row may arrive just as its chat is found empty, hence the second look.
      const done = drain(chat).finally(() => draining.delete(key));
      draining.set(
        key,
        done.then(look, (error: unknown) => log.error("a channel's outbox failed", { ...chat, error })),
      );
    }
  });
  const wake = cluster.signal("channel-outbox", look);
  cluster.onLeadChange(look);
  store.onChange(wake);

  function dueChats(): Promise<Chat[]> {
    const rows = db.read.selectFrom("channel_outbox");
    const firsts = rows.select((row) => row.fn.min("seq").as("seq")).groupBy(["channel_id", "chat_id"]);
    return rows
      .innerJoin("workspace_channels as channel", "channel.id", "channel_id")
      .innerJoin("workspaces", "workspaces.id", "channel.workspace_id")
      .select(["channel_id", "chat_id"])
      .where("channel_outbox.seq", "in", firsts)
      .where("due_at", "<=", timestamp(clock))
      .where("channel.enabled", "=", 1)
      .where("workspaces.status", "!=", "removed")
      .orderBy("channel_outbox.seq")
      .execute();
  }

  async function drain(chat: Chat): Promise<void> {
    const rows = db.read.selectFrom("channel_outbox").where((row) => row.and(chat));
    let rendered: { id: string; pieces: string[] } | undefined;
    while (maySend()) {
      const row = await rows.selectAll().orderBy("seq").limit(1).executeTakeFirst();
      if (!row || row.due_at > timestamp(clock)) return;
      const [channel] = await store.find({ id: row.channel_id, enabled: 1 });
      if (!channel) return;
      try {
        const adapter = await channel.platform.adapter();
        const waitMs = row.outcome ? 0 : pacer(channel.id, row.chat_id, adapter.pace?.(row.chat_id));
        if (waitMs > 0) return void (await db.write((tx) => putOff(tx, row, waitMs, row.failures)));
        if (rendered?.id !== row.id) rendered = { id: row.id, pieces: adapter.render(row.text) };
        await sendNext(channel, row, rendered.pieces);
      } catch (error) {
        if (!givenUp.signal.aborted) await db.write((tx) => failed(tx, channel, row, error));
        continue;
      }
      const isLast = row.pieces_sent + 1 >= rendered.pieces.length;
      const noted = await persist(async (tx) => {
        await (isLast
          ? drop(tx, row)
          : one(tx, row)
              .set({ pieces_sent: row.pieces_sent + 1, failures: 0 })
              .execute());
        if (channel.send_failure) await store.report(tx, channel.id, SENT);
        return true;
      });
      if (!noted) throw new Error("a sent piece could not be noted");
    }
  }

  async function sendNext({ id, platform, config }: OpenChannel, row: Row, pieces: string[]): Promise<void> {
    const index = row.pieces_sent;
    const text = pieces[index];
    if (text === undefined) return;
    const to = { chatId: row.chat_id, route: row.route ? store.open<Address["route"]>(id, row.route) : undefined };
    const approvalId = (index === pieces.length - 1 && row.approval_id) || undefined;
    const piece = {
      text,
      index,
      nonce: `${row.id.slice(-17)}-${index}`,
      approvalId,
      outcome: row.outcome ?? undefined,
    };
    const signal = AbortSignal.any([givenUp.signal, AbortSignal.timeout(SEND_TIMEOUT_MS)]);
    await (await platform.adapter()).send(config, to, piece, signal);
  }

  async function failed(tx: Tx, channel: OpenChannel, row: Row, error: unknown): Promise<unknown> {
    // It may have been mended while this try was out.
    const [current] = await store.find({ id: channel.id }, tx.sql);
    if (current?.updated_at !== channel.updated_at) return undefined;
    const [send_failure, send_error] = [failureOf(error), causeOf(error, channel.platform, channel.config)];
    const about = { channel: channel.id, chat: row.chat_id, cause: send_error };
    await store.report(tx, channel.id, { send_failure, send_error });
    if (send_failure === "permanent") {
      log.warn("a chat refused a message, which is dropped", about);
      return drop(tx, row);
    }
    if (row.failures === 0) log.warn("a message to a chat waits for another try", about);
    const waitMs = send_failure === "fatal" ? REJECTED_PAUSE_MS : pauseAfter(error, row.failures);
    return putOff(tx, row, waitMs, row.failures + 1);
  }

  function putOff(tx: Tx, row: Row, waitMs: number, failures: number): Promise<unknown> {
    const due_at = timestamp(clock, waitMs);
    alarms.at(Date.parse(due_at), look);
    return one(tx, row).set({ due_at, failures }).execute();
  }

  return {
    async add(tx, channel_id, { chatId, route }, text, { approvalId, outcome } = {}) {
      await tx.sql
        .insertInto("channel_outbox")
        .values({
          id: crypto.randomUUID(),
          channel_id,
          chat_id: chatId,
          route: route ? store.seal(channel_id, route) : null,
          text: text.length > MAX_TEXT ? truncate(text, MAX_TEXT) + CUT_SHORT : text,
          approval_id: approvalId,
          outcome,
          created_at: timestamp(clock),
        })
        .execute();
      tx.afterCommit(wake);
    },

    async stop() {
      const timer = setTimeout(() => givenUp.abort(), STOP_GRACE_MS);
      await Promise.all(draining.values());
      clearTimeout(timer);
    },
  };
}
