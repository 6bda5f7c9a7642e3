import type { Sql, Tx } from "../../infra/database/database.ts";
import { badRequest, Refusal } from "../../infra/errors.ts";
import type { Budget, ChangeBudget } from "../../protocol/budget.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { createNotices, type NoticeDeps } from "./notices.ts";
import { createShortlist } from "./shortlist.ts";
import { createStanding, describeSpent, type Gauge, isSpent, type StandingDeps } from "./standing.ts";
import { addCall, type CountedCall, dayOf } from "./usage.ts";

const EXCEEDED = "workspace budget limit exceeded";

export interface Budgets {
  /** Throws 402 if the workspace may get no more messages. Part of a write; at once when no limit can apply. */
  checkMessage(sql: Sql, target: WorkspaceRow): Promise<void> | undefined;
  /** Why the workspace may call no model, in words for the user; undefined if it may. */
  whyStopped(workspaceId: string): Promise<string | undefined>;
  /** Part of the write that stores a row of `model_calls` and its spend. */
  count(tx: Tx, workspaceId: string, call: CountedCall): Promise<void>;
  read(workspaceId: string): Promise<Budget>;
  change(workspaceId: string, fields: ChangeBudget): Promise<Budget>;
}

export function createBudgets(deps: StandingDeps & NoticeDeps & Pick<Base, "cluster">): Budgets {
  const { db, clock, events, workspaces, persist } = deps;
  const standing = createStanding(deps);
  const notices = createNotices(deps, standing);
  const shortlist = createShortlist(deps);

  // A heartbeat may report spend.
  events.on(["WORKSPACE_HEARTBEAT"], ({ workspace_id }) => {
    void persist.read(async () => {
      const row = await workspaces.find(workspace_id ?? "");
      if (row?.reported_cents && shortlist.mayBeStopped(row)) notices.reviewSoon(row.id);
    });
  });

  async function spent(sql: Sql, row: WorkspaceRow): Promise<Gauge[]> {
    const gauges = (await standing.gauges(sql, row)).filter(isSpent);
    if (gauges.length > 0) notices.reviewSoon(row.id);
    return gauges;
  }

  async function refuseIfSpent(sql: Sql, target: WorkspaceRow): Promise<void> {
    await shortlist.load(sql);
    // The gateway stops those that call their model through it. A push agent may not, and reports its tokens afterwards.
    const gauge = (await spent(sql, target)).find(({ kind }) => kind === "cents" || target.delivery_mode === "push");
    if (gauge) throw new Refusal(402, EXCEEDED, { detail: describeSpent(gauge) });
  }

  async function store(tx: Tx, workspace_id: string, { token_limit, include_team }: ChangeBudget): Promise<void> {
    const changes = {
      workspace_id,
      ...(token_limit !== undefined && { has_token_limit: 1 as const, token_limit }),
      ...(include_team !== undefined && { include_team: include_team ? (1 as const) : (0 as const) }),
    };
    await tx.sql
      .insertInto("budgets")
      .values(changes)
      .onConflict((conflict) => conflict.column("workspace_id").doUpdateSet(changes))
      .execute();
    if (typeof token_limit === "number") shortlist.watchTokens(workspace_id);
    // Listed at once for the writes that share this commit, and struck off only when that is certain.
    if (include_team) shortlist.setLead(workspace_id, true);
    if (include_team !== undefined) tx.afterCommit(() => shortlist.setLead(workspace_id, include_team));
  }

  return {
    checkMessage: (sql, target) => (shortlist.mayBeStopped(target) ? refuseIfSpent(sql, target) : undefined),

    async whyStopped(workspaceId) {
      const [gauge] = await spent(db.read, await workspaces.require(workspaceId));
      return gauge && `${EXCEEDED}: ${describeSpent(gauge)}`;
    },

    async count(tx, workspaceId, call) {
      shortlist.watchTokens(workspaceId);
      await addCall(tx, workspaceId, dayOf(clock), call);
      await notices.review(tx, workspaceId);
    },

    read: async (workspaceId) => standing.of(db.read, await workspaces.require(workspaceId)),

    change(id, fields) {
      if (Object.keys(fields).length === 0) throw badRequest("give budget_limit, token_limit or include_team");
      return db.write(async (tx) => {
        const row = await workspaces.require(id, tx.sql);
        const { budget_limit = row.budget_limit } = fields;
        await workspaces.set(tx, id, { budget_limit });
        await store(tx, id, fields);
        await events.emit(tx, "WORKSPACE_UPDATED", id, { budget_limit });
        await notices.review(tx, id);
        return standing.of(tx.sql, { ...row, budget_limit });
      });
    },
  };
}
