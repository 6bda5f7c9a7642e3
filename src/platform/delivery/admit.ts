import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
import { badRequest, type Refusal, tooMany, unavailable } from "../../infra/errors.ts";
import { type Message, textOf } from "../../protocol/a2a.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import { runtimeMetadataOf } from "../registry/heartbeats.ts";
import { requireMayTalk } from "../workspaces/hierarchy.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing, provisioningPayload } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Backlog } from "./backlog.ts";
import type { Chains } from "./chain.ts";
import { type Letter, metadataText, SEND } from "./envelope.ts";
import type { Inbox } from "./inbox.ts";
import type { TaskRow } from "./row.ts";
import type { TaskStore } from "./store.ts";
import type { Watch } from "./watch.ts";

const REPEAT_WINDOW_MS = 24 * 3_600_000;
export const MAX_WAITING = 1000;

export interface Submission extends Letter {
  /** A workspace id, `user`, or one of the server's own senders such as `system:restart`. */
  source: string;
  targetId: string;
  /** The task that causes this one; null for none. Left out, it is read from the metadata or inferred. */
  parentId?: string | null;
  timeoutSeconds?: number;
  delegationId?: string;
}

/**
 * The one door for every message: checks it, stores it, and leaves it to the target's transport. A repeated
 * message gives the task of the first. A refusal is thrown before anything is written.
 */
export type Admit = (tx: Tx, submission: Submission) => Promise<TaskRow>;

const byKey = prepared((sql, { key }: { key: string }) =>
  sql.selectFrom("tasks").selectAll().where("dedupe_key", "=", key),
);

export async function isQueueFull(sql: Sql, targetId: string): Promise<boolean> {
  const last = sql
    .selectFrom("tasks")
    .select("seq")
    .where((row) => row.and({ target_id: targetId, state: "submitted", finished_at: null }))
    .limit(1)
    .offset(MAX_WAITING - 1);
  return (await last.executeTakeFirst()) !== undefined;
}

export function queueFull(): Refusal {
  return tooMany(`${MAX_WAITING} messages already wait for this workspace; try again later`, { retry_after: 30 });
}

type Deps = Pick<Base, "clock"> & {
  workspaces: Workspaces;
  store: TaskStore;
  backlog: Backlog;
  chains: Chains;
  inbox: Inbox;
  watch: Watch;
  budgets: Budgets;
};

export function createAdmit({ clock, workspaces, store, backlog, chains, inbox, watch, budgets }: Deps): Admit {
  async function senderAllowed(sql: Sql, source: string, target: WorkspaceRow): Promise<WorkspaceRow | undefined> {
    if (!isUuid(source)) return undefined;
    if (target.unclaimed) throw workspaceNotFound();
    const sender = await workspaces.find(source, sql);
    requireMayTalk(sender, target);
    return sender;
  }

  async function checkTarget(sql: Sql, target: WorkspaceRow): Promise<void> {
    const { status, delivery_mode } = target;
    if (status === "paused") throw unavailable("workspace is paused; resume it to send it messages", { status });
    if (status === "failed" && delivery_mode === "link") throw failedToStart(target.last_sample_error);
    if (delivery_mode === "push" && !target.url) throw unavailable("workspace has no URL", { status });
    await budgets.checkMessage(sql, target);
    if (delivery_mode === "link" && (await isQueueFull(sql, target.id))) throw queueFull();
  }

  /** Only heartbeats move a queue for certain, so nothing is held back from an agent that sends none. */
  async function mustQueue(sql: Sql, target: WorkspaceRow): Promise<boolean> {
    if (!isServing(target.status) || !(await backlog.oldest(sql, target.id))) return false;
    if (runtimeMetadataOf(target).capabilities?.session) return false;
    if (await isQueueFull(sql, target.id)) throw queueFull();
    return true;
  }

  return async (tx, submission) => {
    const { source, envelope, parentId, timeoutSeconds } = submission;
    const message = envelope.params?.message;
    const target = await workspaces.require(submission.targetId, tx.sql);
    const sender = await senderAllowed(tx.sql, source, target);

    const key = submission.repeatable && message ? keyOf(source, target.id, message) : null;
    const [earlier] = key ? await byKey(tx.sql, { key }) : [];
    if (earlier && earlier.created_at > timestamp(clock, -REPEAT_WINDOW_MS)) return earlier;

    await checkTarget(tx.sql, target);
    if (target.delivery_mode === "link" && !(envelope.method === SEND && message?.parts.length)) {
      throw badRequest(`this workspace takes ${SEND} with at least one part`);
    }
    const named = parentId ?? metadataText(envelope, "parent_task_id");
    const parent = sender && parentId !== null ? await chains.parentFor(tx.sql, sender, named) : undefined;
    if (parent) await chains.checkRoom(tx.sql, parent);
    const behind = message && target.delivery_mode === "push" && (await mustQueue(tx.sql, target));

    if (earlier) await tx.sql.updateTable("tasks").set({ dedupe_key: null }).where("id", "=", earlier.id).execute();
    const asleep = target.status === "hibernated";
    if (asleep) {
      await workspaces.transition(tx, target, "provisioning", provisioningPayload(target), {
        generation: target.generation + 1,
      });
    }

    const id = Bun.randomUUIDv7();
    const now = timestamp(clock);
    const atOnce = target.delivery_mode === "push" && !asleep && !behind;
    let task = await store.insert(tx, {
      id,
      source,
      target_id: target.id,
      context_id: message?.contextId || source,
      message_id: message?.messageId ?? id,
      dedupe_key: key,
      parent_task_id: parent?.id ?? null,
      root_task_id: parent?.root_task_id ?? id,
      depth: parent ? parent.depth + 1 : 1,
      delegation_id: submission.delegationId ?? null,
      transport: target.delivery_mode,
      state: atOnce ? "working" : "submitted",
      attempts: atOnce ? 1 : 0,
      request: JSON.stringify(envelope),
      created_at: now,
      started_at: atOnce ? now : null,
      deadline: timeoutSeconds ? timestamp(clock, timeoutSeconds * 1000) : null,
    });
    if (behind) task = (await store.requeue(tx, task, { error: "earlier messages wait for the busy agent" })) ?? task;

    if (!sender || !message || submission.delegationId) return task;
    const about = metadataText(envelope, "delegation_id") ?? metadataText(envelope, "task_id") ?? message.taskId;
    const answered = await inbox.takeAsAnswer(tx, sender, target.id, textOf(message.parts), about);
    if (!answered) return task;
    await tx.sql.updateTable("tasks").set({ is_answer: 1 }).where("id", "=", id).execute();
    // An agent that is waiting for this very answer gets it as its delegation's result, and not a second time.
    if (task.transport !== "link" || !watch.isWatched(answered.id)) return task;
    const result = `Received as the answer to task ${answered.id}.`;
    return (await store.finish(tx, task, { state: "completed", result })) ?? task;
  };
}

export function failedToStart(reason: string): Refusal {
  const cause = reason.split("\n", 1)[0];
  return unavailable(`workspace failed to start; mend this and restart it: ${cause}`, { status: "failed" });
}

/** Starts with the id itself, so that ids which ascend share pages of the index, and a commit writes fewer of them. */
function keyOf(source: string, targetId: string, { messageId, parts }: Message): string {
  const content = parts.map((part) => Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)));
  const digest = Bun.SHA256.hash(JSON.stringify([source, targetId, messageId, content]), "base64url");
  return messageId.slice(0, 40) + digest.slice(0, 20);
}
