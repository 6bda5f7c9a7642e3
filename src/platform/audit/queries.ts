import { type Static, t } from "elysia";
import type { Selectable } from "kysely";
import type { Database } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { instant } from "../../infra/http/instant.ts";
import { OneOf } from "../../protocol/schema.ts";
import type { Signed, Signer } from "./chain.ts";

const VERIFY_PAGE = 500;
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

type Event = Signed & { hmac: string; workspace_id: string };

function toEvent({ seq: _, human_oversight_flag, risk_flag, ...row }: Selectable<Tables["audit"]>): Event {
  return {
    ...row,
    human_oversight_flag: human_oversight_flag !== 0,
    risk_flag: risk_flag !== 0,
    workspace_id: row.agent_id,
  };
}

function typeOf({ human_oversight_flag, risk_flag, operation }: Event): string {
  if (human_oversight_flag || risk_flag) return human_oversight_flag ? "hitl" : "gate";
  return TASK_OPERATIONS.some((name) => name === operation) ? "delegation" : "decision";
}

function summaryOf(event: Event): string {
  if (event.human_oversight_flag) return event.risk_flag ? "Approval denied" : "Approval granted";
  if (event.risk_flag) return "Approval requested";
  return event.model_used ? `${SUMMARIES[event.operation]}: ${event.model_used}` : SUMMARIES[event.operation];
}

/** Events are stamped in whole seconds, so a bound moves up to the next one. */
function bound(name: string, text: string): string {
  return `${new Date(Math.ceil(Date.parse(instant(name, text)) / 1000) * 1000).toISOString().slice(0, 19)}Z`;
}

export function createAuditQueries({ db, signer }: { db: Database; signer: Signer }) {
  const chainOf = (id: string) => db.read.selectFrom("audit").where("agent_id", "=", id);
  const endOf = (id: string) =>
    db.read.selectFrom("audit_ends").selectAll().where("workspace_id", "=", id).executeTakeFirst();

  /** The end is read first, so that events added meanwhile can only come after it. */
  async function isIntact(id: string): Promise<boolean> {
    const end = await endOf(id);
    let reachedEnd = end === undefined;
    let previous: string | null = null;
    for (let after = 0, more = true; more; ) {
      const page = await chainOf(id).selectAll().where("seq", ">", after).orderBy("seq").limit(VERIFY_PAGE).execute();
      for (const row of page) {
        if (row.prev_hmac !== previous || signer.sign(toEvent(row)) !== row.hmac) return false;
        [previous, after] = [row.hmac, row.seq];
        reachedEnd ||= row.hmac === end?.hmac;
      }
      more = page.length === VERIFY_PAGE;
      if (more) await new Promise((resolve) => setImmediate(resolve));
    }
    if (!end) return previous === null || (await endOf(id)) !== undefined;
    return reachedEnd && end.seal === signer.seal(id, end.hmac);
  }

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

  return {
    /** By name, those of removed workspaces too. One whose events are all gone is still listed, by its sealed end. */
    async ledgers(verify: boolean): Promise<LedgerSummary[]> {
      const sums = await db.read
        .selectFrom("audit")
        .select(({ fn }) => ["agent_id", fn.countAll<number>().as("total"), fn.max("timestamp").as("last_at")])
        .groupBy("agent_id")
        .execute();
      const byId = new Map(sums.map((sum) => [sum.agent_id, sum]));
      const all = await db.read
        .selectFrom("workspaces")
        .leftJoin("audit_ends", "audit_ends.workspace_id", "workspaces.id")
        .select(["id", "name", "status", "seal"])
        .execute();
      const ledgers: LedgerSummary[] = [];
      for (const { id, name, status, seal } of all) {
        const sum = byId.get(id);
        if (!sum && !seal) continue;
        const size = { total: Number(sum?.total ?? 0), last_at: sum?.last_at ?? null };
        const chain_valid = verify ? await isIntact(id) : null;
        ledgers.push({ workspace_id: id, name, removed: status === "removed", ...size, chain_valid });
        if (verify) await new Promise((resolve) => setImmediate(resolve));
      }
      return ledgers.sort((a, b) => a.name.localeCompare(b.name));
    },

    /** Oldest first unless asked otherwise. `chain_valid` covers the whole chain, whatever the page. */
    async page(id: string, filter: AuditFilter) {
      const size = Math.min(filter.limit ?? 100, 500);
      const rows = matching(id, filter);
      const { total } = await rows.select(({ fn }) => fn.countAll<number>().as("total")).executeTakeFirstOrThrow();
      const rest = filter.cursor ? rows.where("seq", filter.newest_first ? "<" : ">", Number(filter.cursor)) : rows;
      const found = await rest
        .selectAll()
        .orderBy("seq", filter.newest_first ? "desc" : "asc")
        .limit(size + 1)
        .offset(filter.offset ?? 0)
        .execute();
      const events = found.slice(0, size).map(toEvent);
      const chain_valid = await isIntact(id);
      const entries = events.map((event) => ({
        id: event.id,
        workspace_id: id,
        event_type: typeOf(event),
        actor: event.agent_id,
        summary: summaryOf(event),
        chain_valid,
        created_at: event.timestamp,
      }));
      return { events, total, chain_valid, entries, cursor: found.length > size ? String(found[size - 1]?.seq) : null };
    },
  };
}
