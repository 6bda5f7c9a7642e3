import { t } from "elysia";
import { ChangeBudget } from "../../protocol/budget.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Budgets } from "./budgets.ts";
import { usageReport } from "./usage.ts";

const DEFAULT_DAYS = 30;

type Deps = Pick<Base, "db" | "clock"> & { router: Router; budgets: Budgets; workspaces: Workspaces };

export function budgetRoutes({ router, db, clock, budgets, workspaces }: Deps) {
  const days = t.Optional(t.Integer({ minimum: 1, maximum: 366, description: "UTC days up to today; 30 if left out" }));

  return router()
    .get("/workspaces/:id/budget", ({ params }) => budgets.read(params.id), {
      access: "self",
      detail: { summary: "A workspace's limits in cents and tokens, and how much of them is used" },
    })
    .patch("/workspaces/:id/budget", ({ params, body }) => budgets.change(params.id, body), {
      access: "admin",
      body: ChangeBudget,
      detail: { summary: "Change a workspace's limits, or make them cover its team" },
    })
    .get(
      "/workspaces/:id/usage",
      async ({ params, query }) => {
        const row = await workspaces.require(params.id);
        const ids = [row, ...(query.team ? await workspaces.descendants(row.id) : [])].map(({ id }) => id);
        // A lead may not learn the ids of those below its own members.
        const { workspaces: _, ...report } = await usageReport(db.read, clock, query.days ?? DEFAULT_DAYS, ids);
        return report;
      },
      {
        access: "self",
        query: t.Object({ days, team: t.Optional(t.Boolean({ description: "Add all the workspaces below it" })) }),
        detail: { summary: "A workspace's tokens, calls and cost by day" },
      },
    )
    .get("/admin/usage", ({ query }) => usageReport(db.read, clock, query.days ?? DEFAULT_DAYS), {
      access: "admin",
      query: t.Object({ days }),
      detail: { summary: "The tokens, calls and cost of all workspaces, by day and by workspace" },
    });
}
