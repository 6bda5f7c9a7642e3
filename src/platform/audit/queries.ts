import { type Static, t } from "elysia";
import type { Tx } from "../../infra/database/database.ts";
import { instant } from "../../infra/http/instant.ts";
import { OneOf } from "../../protocol/schema.ts";
import type { Base } from "../base.ts";
import type { Signer } from "./chain.ts";
import { type AuditEvent, follows, pruneEvents, toEvent } from "./start.ts";
import { createVerify } from "./verify.ts";

const TASK_OPERATIONS = ["task_start", "task_end"] as const;
const SUMMARIES = {
  task_start: "Task received",
  llm_call: "Model call",
  tool_call: "Tool call",
  task_end: "Task ended",
};

export const AuditFilter = t.Object({
  agent_id: t.Optional(t.String()),
  session_id: t.Optional(t.String({ description: "A task's id" })),
  event_type: t.Optional(OneOf(["hitl", "gate", "delegation", "decision"])),
  from: t.Optional(t.String({ description: "RFC 3339, inclusive" })),
  to: t.Optional(t.String({ description: "RFC 3339, exclusive" })),
  newest_first: t.Optional(t.Boolean()),
  verify: t.Optional(t.Boolean({ description: "Check the whole chain now, however long it is" })),
  limit: t.Optional(t.Integer({ minimum: 1, description: "100 unless given; at most 500" })),
  offset: t.Optional(t.Integer({ minimum: 0, maximum: 1e12 })),
  cursor: t.Optional(t.String({ pattern: "^\\d{1,15}$", title: "cursor of an earlier page" })),
});
export type AuditFilter = Static<typeof AuditFilter>;

export interface LedgerSummary {
  workspace_id: string;
  name: string;
  removed: boolean;
  total: number;
  last_at: string | null;
  /** Null unless it was verified. */
  chain_valid: boolean | null;
}

function typeOf({ human_oversight_flag, risk_flag, operation }: AuditEvent): string {
  if (human_oversight_flag || risk_flag) return human_oversight_flag ? "hitl" : "gate";
  return TASK_OPERATIONS.some((name) => name === operation) ? "delegation" : "decision";
}

function summaryOf(event: AuditEvent): string {
  if (event.human_oversight_flag) return event.risk_flag ? "Approval denied" : "Approval granted";
  if (event.risk_flag) return "Approval requested";
  return event.model_used ? `${SUMMARIES[event.operation]}: ${event.model_used}` : SUMMARIES[event.operation];
}

/** Events are stamped in whole seconds, so a bound moves up to the next one. */
function bound(name: string, text: string): string {
  return `${new Date(Math.ceil(Date.parse(instant(name, text)) / 1000) * 1000).toISOString().slice(0, 19)}Z`;
}

export function createAuditQueries({ db, clock, signer }: Pick<Base, "db" | "clock"> & { signer: Signer }) {
  const chainOf = (id: string) => db.read.selectFrom("audit").where("agent_id", "=", id);
  const verify = createVerify({ db, clock, signer });

  function matching(id: string, { agent_id, session_id, event_type, from, to }: AuditFilter) {
    let rows = chainOf(id);
    if (agent_id) rows = rows.where("agent_id", "=", agent_id);
    if (session_id) rows = rows.where("session_id", "=", session_id);
    if (from) rows = rows.where("timestamp", ">=", bound("from", from));
    if (to) rows = rows.where("timestamp", "<", bound("to", to));
    if (!event_type) return rows;
    rows = rows.where("human_oversight_flag", "=", event_type === "hitl" ? 1 : 0);
    if (event_type === "hitl") return rows;
    rows = rows.where("risk_flag", "=", event_type === "gate" ? 1 : 0);
    return event_type === "gate"
      ? rows
      : rows.where("operation", event_type === "delegation" ? "in" : "not in", TASK_OPERATIONS);
  }

  async function count(rows: ReturnType<typeof chainOf>): Promise<number> {
    return (await rows.select(({ fn }) => fn.countAll<number>().as("total")).executeTakeFirstOrThrow()).total;
  }

  return {
    prune: (tx: Tx, seqs: number[]): Promise<void> => pruneEvents(tx, signer, seqs),

    /** By name, those of removed workspaces too. One whose events are all gone is still listed, by its sealed end. */
    async ledgers(verified: boolean): Promise<LedgerSummary[]> {
      const all = await db.read
        .selectFrom("workspaces")
        .leftJoin("audit_ends", "audit_ends.workspace_id", "workspaces.id")
        .select(({ selectFrom }) => {
          const own = selectFrom("audit").whereRef("agent_id", "=", "workspaces.id");
          return [
            own.select(({ fn }) => fn.countAll<number>().as("total")).as("total"),
            own.select("timestamp").orderBy("audit.seq", "desc").limit(1).as("last_at"),
          ];
        })
        .select(["id", "name", "status", "seal"])
        .execute();
      const ledgers: LedgerSummary[] = [];
      for (const { id, name, status, seal, total, last_at } of all) {
        if (!total && !seal) continue;
        const chain_valid = verified ? (await verify(id, true)).valid : null;
        const size = { total: Number(total), last_at };
        ledgers.push({ workspace_id: id, name, removed: status === "removed", ...size, chain_valid });
        if (verified) await new Promise((resolve) => setImmediate(resolve));
      }
      return ledgers.sort((a, b) => a.name.localeCompare(b.name));
    },

    /** Oldest first unless asked otherwise. `chain_valid` covers the whole chain, whatever the page. */
    async page(id: string, filter: AuditFilter) {
      const size = Math.min(filter.limit ?? 100, 500);
      const rows = matching(id, filter);
      const rest = filter.cursor ? rows.where("seq", filter.newest_first ? "<" : ">", Number(filter.cursor)) : rows;
      const found = await rest
        .selectAll()
        .orderBy("seq", filter.newest_first ? "desc" : "asc")
        .limit(size + 1)
        .offset(filter.offset ?? 0)
        .execute();
      const events = found.slice(0, size).map(toEvent);
      const doubted = found.some((row) => !follows(signer, row, row.prev_hmac));
      const { valid: chain_valid, checkedAt, pruned, stored } = await verify(id, doubted || filter.verify === true);
      const isNarrowed = filter.agent_id || filter.session_id || filter.event_type || filter.from || filter.to;
      const total = chain_valid && !isNarrowed ? stored : await count(rows);
      const entries = events.map((event) => ({
        id: event.id,
        workspace_id: id,
        event_type: typeOf(event),
        actor: event.agent_id,
        summary: summaryOf(event),
        chain_valid,
        created_at: event.timestamp,
      }));
      const cursor = found.length > size ? String(found[size - 1]?.seq) : null;
      return { events, total, pruned, chain_valid, checked_at: new Date(checkedAt).toISOString(), entries, cursor };
    },
  };
}
