import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import { ChangeBudget } from "../../protocol/budget.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Budgets } from "./budgets.ts";
import { countReportedTokens } from "./reported.ts";
import { usageReport } from "./usage.ts";

const MAX_DAYS = 366;

function spanOf({ days = 30 }: { days?: number }): number {
  if (days < 1 || days > MAX_DAYS) throw badRequest(`days must be from 1 to ${MAX_DAYS}`);
  return days;
}

type Deps = Pick<Base, "db" | "clock"> & { router: Router; budgets: Budgets; workspaces: Workspaces; tasks: Tasks };

export function budgetRoutes({ router, db, clock, budgets, workspaces, tasks }: Deps) {
  // Budgets are made before the tasks that they admit, so the two first meet here.
  countReportedTokens({ tasks, budgets });
  const days = t.Optional(t.Integer({ description: `UTC days up to today, at most ${MAX_DAYS}; 30 if left out` }));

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
        const { workspaces: _, ...report } = await usageReport(db.read, clock, spanOf(query), ids);
        return report;
      },
      {
        access: "self",
        query: t.Object({ days, team: t.Optional(t.Boolean({ description: "Add all the workspaces below it" })) }),
        detail: { summary: "A workspace's tokens, calls and cost by day" },
      },
    )
    .get("/admin/usage", ({ query }) => usageReport(db.read, clock, spanOf(query)), {
      access: "admin",
      query: t.Object({ days }),
      detail: { summary: "The tokens, calls and cost of all workspaces, by day and by workspace" },
    });
}
