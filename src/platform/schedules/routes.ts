import { t } from "elysia";
import type { Clock } from "../../infra/clock.ts";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { CreateSchedule } from "../../protocol/schedule.ts";
import type { Router } from "../auth/router.ts";
import { messageTextOf } from "../delivery/row.ts";
import { requireMayTalk } from "../workspaces/hierarchy.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { previewRuns } from "./preview.ts";
import { toHealth, toSchedule } from "./row.ts";
import type { Schedules } from "./schedules.ts";

interface Deps {
  clock: Clock;
  router: Router;
  schedules: Schedules;
  workspaces: Workspaces;
}

export function scheduleRoutes({ router, clock, schedules, workspaces }: Deps) {
  async function requireNeighbour(callerId: string, id: string): Promise<void> {
    const target = await workspaces.require(id);
    if (target.unclaimed) throw workspaceNotFound();
    requireMayTalk(await workspaces.find(callerId), target);
  }

  return router()
    .get("/workspaces/:id/schedules", async ({ params }) => (await schedules.list(params.id)).map(toSchedule), {
      access: "self",
      detail: { summary: "List a workspace's schedules" },
    })
    .post(
      "/workspaces/:id/schedules",
      async ({ params, body, status }) => {
        const { id, next_run_at } = await schedules.create(params.id, body);
        return status(201, { id, status: "created", next_run_at });
      },
      {
        access: "self",
        transform: nullsAsAbsent(),
        body: CreateSchedule,
        detail: { summary: "Send a workspace a prompt on a cron schedule" },
      },
    )
    .patch(
      "/workspaces/:id/schedules/:scheduleId",
      async ({ params, body }) => {
        await schedules.change(params.id, params.scheduleId, body);
        return { status: "updated" };
      },
      {
        access: "self",
        transform: nullsAsAbsent(),
        body: t.Partial(CreateSchedule),
        detail: { summary: "Change, enable or disable a schedule" },
      },
    )
    .delete(
      "/workspaces/:id/schedules/:scheduleId",
      async ({ params }) => {
        await schedules.remove(params.id, params.scheduleId);
        return { status: "deleted" };
      },
      { access: "self", detail: { summary: "Delete a schedule" } },
    )
    .post(
      "/workspaces/:id/schedules/:scheduleId/run",
      async ({ params }) => {
        const task = await schedules.runNow(params.id, params.scheduleId);
        return { status: "fired", workspace_id: params.id, prompt: messageTextOf(task), task_id: task.id };
      },
      { access: "self", detail: { summary: "Start a run of a schedule now" } },
    )
    .get(
      "/workspaces/:id/schedules/:scheduleId/history",
      async ({ params }) => schedules.history((await schedules.require(params.id, params.scheduleId)).id),
      { access: "self", detail: { summary: "A schedule's last 20 runs, newest first" } },
    )
    .get(
      "/workspaces/:id/schedules/health",
      async ({ params, caller }) => {
        if (caller.kind === "workspace" && caller.workspaceId !== params.id) {
          await requireNeighbour(caller.workspaceId, params.id);
        }
        return (await schedules.list(params.id)).map(toHealth);
      },
      { access: "member", detail: { summary: "How a workspace's schedules last ran, without their prompts" } },
    )
    .get("/admin/schedules/preview", ({ query }) => previewRuns(query, clock.now()), {
      access: "admin",
      query: t.Object({ cron_expr: t.String(), timezone: t.Optional(t.String()) }),
      detail: { summary: "When a cron expression would run next, or what is wrong with it" },
    })
    .get("/admin/schedules/health", () => schedules.fleetHealth(), {
      access: "admin",
      detail: { summary: "Which schedules of all workspaces have never run, or have stopped running" },
    });
}
