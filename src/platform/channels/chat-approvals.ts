import type { Sql, Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Approval } from "../../protocol/approval.ts";
import type { Approvals } from "../approvals/approvals.ts";
import type { Base } from "../base.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Press } from "./adapter.ts";
import type { Outbox } from "./outbox.ts";
import { literal } from "./replies.ts";
import { lists, type OpenChannel } from "./row.ts";
import type { ChannelStore } from "./store.ts";

const MAX_CAUGHT_UP = 20;

export interface ChatApprovals {
  /** Decides, if one of the channels lets that person. It is a write of its own, and harmless to repeat. */
  decide(channels: OpenChannel[], press: Press): Promise<void>;
  /** Tells the chat how the approval stands after `decide`. */
  answer(tx: Tx, channels: OpenChannel[], through: OpenChannel, press: Press): Promise<void>;
}

type Deps = Pick<Base, "db"> & { approvals: Approvals; workspaces: Workspaces; store: ChannelStore; outbox: Outbox };

function takesApprovals({ config, allowed }: OpenChannel): boolean {
  return config.approvals === "true" && allowed.length > 0;
}

function approvingChats(channel: OpenChannel | undefined): string[] {
  return channel?.enabled && takesApprovals(channel) ? channel.platform.chats(channel.config) : [];
}

/** The agent's words go in a code block, so that they cannot pass for the server's or hide behind a link. */
function question(name: string, { action, reason }: Pick<Approval, "action" | "reason">): string {
  const words = [action, reason].filter(Boolean).join("\n\n");
  return `**${literal(name.trim())}** asks for approval:\n\n${words.replace(/^/gm, "    ")}`;
}

export function createChatApprovals({ db, approvals, workspaces, store, outbox }: Deps): ChatApprovals {
  async function lineOf(sql: Sql, workspaceId: string) {
    const own = await workspaces.find(workspaceId, sql);
    return own ? [own, ...(await workspaces.ancestors(own, sql))] : [];
  }

  approvals.within(async (tx, approval) => {
    if (approval.status !== "pending") {
      return void (await tx.sql.deleteFrom("channel_outbox").where("approval_id", "=", approval.id).execute());
    }
    const channels = (await store.find({ enabled: 1 }, tx.sql)).filter(takesApprovals);
    const line = channels.length > 0 ? await lineOf(tx.sql, approval.workspace_id) : [];
    for (const { id, workspace_id, platform, config } of channels) {
      if (!line.some((above) => above.id === workspace_id)) continue;
      for (const chatId of platform.chats(config)) {
        await outbox.add(tx, id, { chatId }, question(line[0]?.name ?? "", approval), { approvalId: approval.id });
      }
    }
  });

  // A chat that begins to take approvals is shown the newest of those that wait already.
  store.withinSave(async (tx, channel, before) => {
    const had = new Set(approvingChats(before));
    const chats = approvingChats(channel).filter((chat) => !had.has(chat));
    if (chats.length === 0) return;
    const team = await workspaces.descendants(channel.workspace_id, tx.sql);
    const waiting = await tx.sql
      .selectFrom("approvals")
      .innerJoin("workspaces", "workspaces.id", "approvals.workspace_id")
      .select(["approvals.id", "name", "action", "reason"])
      .where("workspace_id", "in", [channel.workspace_id, ...team.map(({ id }) => id)])
      .where("workspaces.status", "!=", "removed")
      .where("decided_at", "is", null)
      .orderBy("approvals.seq", "desc")
      .limit(MAX_CAUGHT_UP)
      .execute();
    const own = tx.sql.selectFrom("channel_outbox").where("channel_id", "=", channel.id);
    for (const { id: approvalId, name, ...asked } of waiting.reverse()) {
      const unsent = await own.select("chat_id").where("approval_id", "=", approvalId).execute();
      for (const chatId of new Set(chats).difference(new Set(unsent.map(({ chat_id }) => chat_id)))) {
        await outbox.add(tx, channel.id, { chatId }, question(name, asked), { approvalId });
      }
    }
  });

  /** The approval, if the press may decide it. */
  async function within(sql: Sql, channels: OpenChannel[], { approvalId, userId }: Press) {
    const approval = await sql.selectFrom("approvals").selectAll().where("id", "=", approvalId).executeTakeFirst();
    const line = approval ? await lineOf(sql, approval.workspace_id) : [];
    const lets = (channel: OpenChannel): boolean =>
      takesApprovals(channel) && lists(channel, userId) && line.some(({ id }) => id === channel.workspace_id);
    return channels.some(lets) ? approval : undefined;
  }

  return {
    async decide(channels, press) {
      const approval = await within(db.read, channels, press);
      if (approval?.status !== "pending") return;
      const by = `${channels[0]?.channel_type}:${press.userId}`;
      await approvals.decide(approval.workspace_id, approval.id, press.decision, by).catch((error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
      });
    },

    async answer(tx, channels, through, press) {
      const approval = await within(tx.sql, channels, press);
      if (!approval) return outbox.add(tx, through.id, press, "You may not decide this.", { outcome: "refused" });
      const { status, decided_by } = approval;
      const who = decided_by === `${through.channel_type}:${press.userId}` ? press.username : (decided_by ?? "");
      const text =
        status === "pending" ? "Expired." : `${status === "approved" ? "Approved" : "Denied"} by ${literal(who)}.`;
      await outbox.add(tx, through.id, press, text, { outcome: "settled" });
    },
  };
}
