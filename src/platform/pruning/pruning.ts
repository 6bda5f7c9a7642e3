import { sql } from "kysely";
import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Environment } from "../../infra/environment.ts";
import type { Audit } from "../audit/audit.ts";
import type { Base } from "../base.ts";
import { HISTORY_LIFETIME_MS } from "../channels/history.ts";
import { readRetention } from "./retention.ts";
import { deleteOld, deleteWhere, olderThan } from "./rows.ts";
import { inSteps, STEP_ROWS, type Steps, whileAny } from "./steps.ts";
import { deleteTrees } from "./trees.ts";

/** WhatsApp, the most persistent of the senders, delivers again for this long; GitHub offers to for three days. */
const REDELIVERY_DAYS = 7;
/** An activity row is stamped a moment after the end of the task that holds its bodies. */
const ACTIVITY_LAG_DAYS = 1 / 24;

type Deps = Base & { env: Environment; audit: Audit };

/** Every rule by which old rows are deleted, as docs/retention.md lists them. */
export function startPruning(deps: Deps): void {
  const { db, clock, loops, log, settings, env, audit } = deps;
  const { read } = db;
  const keep = readRetention(env, settings.retentionDays);
  /** No time sorts before the empty text. */
  const ago = (days: number): string => (Number.isFinite(days) ? timestamp(clock, -days * DAY_MS) : "");

  const activity = (cutoff: string): Steps =>
    deleteOld(read, { table: "activity", order: "seq", time: "created_at" }, cutoff);

  function unsentChatMessages(cutoff: string): Steps {
    return whileAny(
      read,
      (on) => on.selectFrom("channel_outbox").select("id").where("created_at", "<", cutoff).limit(STEP_ROWS).execute(),
      async (tx, rows) => {
        const ids = rows.map(({ id }) => id);
        const unsent = tx.sql.deleteFrom("channel_outbox").where("id", "in", ids);
        for (const row of await unsent.returning(["channel_id", "chat_id"]).execute()) {
          log.warn("a message that no chat took for a week is dropped", row);
        }
      },
    );
  }

  function shortLived(): Steps[] {
    const week = ago(REDELIVERY_DAYS);
    const removed = sql`workspace_id in (select id from workspaces where status = 'removed')`;
    const quiet = sql`updated_at <= ${timestamp(clock, -HISTORY_LIFETIME_MS)}`;
    return [
      activity(ago(keep.activity)),
      // One at a time, since each takes its chunks with it.
      deleteWhere(read, "chat_files", ["id"], sql`created_at < ${ago(keep.activity)} or ${removed}`, 1),
      deleteOld(read, { table: "events", order: "seq", time: "created_at" }, ago(keep.events)),
      deleteWhere(read, "memory_entries", ["workspace_id", "key"], sql`expires_at <= ${timestamp(clock)}`),
      deleteWhere(read, "daily_usage", ["workspace_id", "day"], sql`day < ${ago(keep.usage).slice(0, 10)}`),
      deleteWhere(read, "webhook_deliveries", ["key"], sql`created_at < ${week}`),
      deleteWhere(read, "channel_chats", ["channel_id", "chat_id"], quiet),
      deleteWhere(read, "channel_inbox", ["seq"], sql`state = 'done' and created_at < ${week}`),
      deleteWhere(read, "channel_cursors", ["listener"], sql`updated_at < ${week}`),
      deleteWhere(read, "channel_sightings", ["channel_id", "chat_id"], sql`seen_at < ${week}`),
      unsentChatMessages(week),
    ];
  }

  async function* ledger(cutoff: string): Steps {
    for await (const seqs of olderThan(read, { table: "audit", order: "seq", time: "timestamp" }, cutoff)) {
      yield (tx) => audit.prune(tx, seqs as number[]);
    }
  }

  /** These rules leave some old rows in place, and read them again at each run. */
  function history(): Steps[] {
    const cutoff = ago(Math.max(keep.tasks, keep.activity + ACTIVITY_LAG_DAYS));
    const taskless = sql`not exists (select 1 from tasks where tasks.id = task_id)`;
    const settled = sql`decided_at < ${cutoff} and ${taskless}`;
    // The token of a removed workspace is how its agent learns of the removal.
    const revoked = sql`revoked_at < ${ago(keep.events)} and revoked_by_removal = 0`;
    return [
      activity(ago(keep.activity)),
      deleteTrees(read, cutoff),
      deleteOld(read, { table: "model_calls", order: "id", time: "created_at" }, cutoff, taskless),
      deleteOld(read, { table: "delegations", order: "activity_id", time: "created_at" }, cutoff, taskless),
      deleteOld(read, { table: "approvals", order: "seq", time: "created_at" }, cutoff, settled),
      deleteOld(read, { table: "credentials", order: "seq", time: "created_at" }, ago(keep.events), revoked),
      ledger(ago(keep.audit)),
    ];
  }

  /** In order, and no further than the first that fails: a later rule may count on an earlier one. */
  async function* inTurn(rules: Steps[]): Steps {
    for (const rule of rules) {
      yield null;
      yield* rule;
    }
  }

  loops.onLeader("pruning", 600_000, () => inSteps(deps, inTurn(shortLived())));
  loops.onLeader("history-pruning", 6 * 3_600_000, () => inSteps(deps, inTurn(history())));
}
