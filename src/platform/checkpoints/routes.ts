import type { Router } from "../auth/router.ts";
import { type CheckpointDeps, createCheckpoints, SaveCheckpoint } from "./checkpoints.ts";

/** Not from `params`, where an escaped slash stays escaped and so looks like an escaped escape. */
function workflowIn(request: Request): string {
  return decodeURIComponent(new URL(request.url).pathname.split("/")[4] ?? "");
}

export function checkpointRoutes({ router, ...deps }: CheckpointDeps & { router: Router }) {
  const checkpoints = createCheckpoints(deps);

  return router()
    .post(
      "/workspaces/:id/checkpoints",
      async ({ params, body, status }) => {
        const id = await checkpoints.save(params.id, body);
        return status(201, { id, workspace_id: params.id, workflow_id: body.workflow_id, step_name: body.step_name });
      },
      { access: "self", body: SaveCheckpoint, detail: { summary: "Save a finished step of a workflow" } },
    )
    .get("/workspaces/:id/checkpoints/latest", ({ params }) => checkpoints.latest(params.id), {
      access: "self",
      detail: { summary: "The checkpoint that a workspace saved last" },
    })
    .get(
      "/workspaces/:id/checkpoints/:workflowId",
      ({ params, request }) => checkpoints.list(params.id, workflowIn(request)),
      {
        access: "self",
        detail: { summary: "List a workflow's checkpoints, the furthest step first" },
      },
    )
    .delete(
      "/workspaces/:id/checkpoints/:workflowId",
      async ({ params, request }) => ({
        deleted: await checkpoints.remove(params.id, workflowIn(request)),
        workflow_id: workflowIn(request),
      }),
      { access: "self", detail: { summary: "Delete a workflow's checkpoints" } },
    );
}
