import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { returns } from "../../infra/http/returns.ts";
import { Nullable } from "../../protocol/schema.ts";
import { MIB } from "../../protocol/sizes.ts";
import { Task } from "../../protocol/task.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { TaskFilter } from "./queries.ts";
import { envelopeOf, type TaskRow, toTask } from "./row.ts";
import type { Tasks } from "./tasks.ts";

const MAX_WAIT_SECONDS = 300;

const Tree = t.Object({ ...Task.properties, children: t.Array(Task, { description: "Each with its own `children`" }) });

interface Deps {
  router: Router;
  tasks: Tasks;
  workspaces: Workspaces;
  stopping: AbortSignal;
}

export function taskRoutes({ router, tasks, workspaces, stopping }: Deps) {
  const view = async (row: TaskRow) => (await tasks.views([row]))[0];

  return router()
    .get("/tasks", ({ query }) => tasks.list(query), {
      access: "admin",
      query: TaskFilter,
      detail: {
        summary: "List tasks, newest first",
        ...returns(t.Object({ tasks: t.Array(Task), next_cursor: Nullable(t.String()) })),
      },
    })
    .get("/tasks/:id", ({ params, principal }) => tasks.tree(params.id, principal()), {
      access: "member",
      detail: { summary: "A task with the tree of work it caused", ...returns(Tree) },
    })
    .post("/tasks/:id/cancel", async ({ params, principal }) => view(await tasks.cancel(params.id, principal())), {
      access: "member",
      detail: { summary: "Cancel a task and everything below it", ...returns(Task) },
    })
    .get(
      "/workspaces/:id/inbox",
      async ({ params, query: { wait = 0 }, request }) => {
        await workspaces.require(params.id);
        Exchange.of(request).keepOpen();
        const patience = AbortSignal.timeout(Math.min(wait, MAX_WAIT_SECONDS) * 1000);
        const rows = await tasks.inbox.read(params.id, AbortSignal.any([patience, request.signal, stopping]));
        return { tasks: rows.map((row) => ({ ...toTask(row), request: envelopeOf(row) })) };
      },
      {
        access: "self",
        query: t.Object({ wait: t.Optional(t.Integer({ minimum: 0, description: "Seconds to wait for a task" })) }),
        detail: {
          summary: "A poll agent's unanswered tasks, oldest first",
          ...returns(t.Object({ tasks: t.Array(Task) })),
        },
      },
    )
    .post(
      "/tasks/:id/reply",
      async ({ params, body: { text, error }, principal }) => {
        if ((text === undefined) === (error === undefined)) throw badRequest("send either text or error");
        const caller = principal();
        const { id, target_id } = await tasks.visible(params.id, caller);
        const outcome =
          error === undefined ? { state: "completed" as const, result: text } : { state: "failed" as const, error };
        return view(await tasks.inbox.reply(caller.kind === "admin" ? target_id : caller.workspaceId, id, outcome));
      },
      {
        access: { who: "member", limit: 10 * MIB },
        body: t.Object({ text: t.Optional(t.String()), error: t.Optional(t.String({ minLength: 1 })) }),
        detail: { summary: "Answer a task from a poll agent's inbox", ...returns(Task) },
      },
    );
}
