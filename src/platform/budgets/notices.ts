import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type Gauge, isSpent, type Standing } from "./standing.ts";

const WARN_AT = 0.8;

/** Emits each budget event once for a period and a limit, on the workspace whose limit it is. */
export interface Notices {
  review(tx: Tx, workspaceId: string): Promise<void>;
  /** For those outside a write, or in one that is about to be undone. It writes only if there is news. */
  reviewSoon(workspaceId: string): void;
}

export type NoticeDeps = Pick<Base, "db" | "persist"> & { events: Events; workspaces: Workspaces };

export function createNotices({ db, persist, events, workspaces }: NoticeDeps, standing: Standing): Notices {
  async function news(sql: Sql, workspaceId: string): Promise<Gauge[]> {
    const row = await workspaces.find(workspaceId, sql);
    const untold: Gauge[] = [];
    for (const gauge of row ? await standing.gauges(sql, row) : []) {
      if (gauge.used < gauge.limit * WARN_AT) continue;
      const told = sql.selectFrom("budget_notices").where((notice) => notice.and(noticeOf(gauge)));
      if (!(await told.select("event").executeTakeFirst())) untold.push(gauge);
    }
    return untold;
  }

  const review: Notices["review"] = async (tx, workspaceId) => {
    for (const gauge of await news(tx.sql, workspaceId)) {
      const notice = noticeOf(gauge);
      await tx.sql
        .insertInto("budget_notices")
        .values(notice)
        .onConflict((conflict) => conflict.columns(["workspace_id", "event", "kind"]).doUpdateSet(notice))
        .execute();
      const { kind, used, limit } = gauge;
      await events.emit(tx, notice.event, notice.workspace_id, { kind, used, limit });
    }
  };

  return {
    review,
    reviewSoon: (workspaceId) =>
      void persist.read(async () => {
        if ((await news(db.read, workspaceId)).length > 0) await db.write((tx) => review(tx, workspaceId));
      }),
  };
}

function noticeOf(gauge: Gauge) {
  const event = isSpent(gauge) ? "BUDGET_EXCEEDED" : "BUDGET_WARNING";
  return {
    workspace_id: gauge.owner.id,
    event,
    kind: gauge.kind,
    period: gauge.period,
    at_limit: gauge.limit,
  } as const;
}
