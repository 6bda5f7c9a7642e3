import { parseJson, readBytes } from "../../infra/http/body.ts";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import type { Router } from "../auth/router.ts";
import { parseExactly } from "../memory/exact-json.ts";
import { type CheckpointDeps, createCheckpoints, SaveCheckpoint } from "./checkpoints.ts";

/** An agent goes on from its payload, so an id in it must keep every digit. */
async function readStep(context: { request: Request; body: unknown }): Promise<void> {
  const bytes = await readBytes(context.request, MIB);
  context.body = parseJson(bytes);
  if (!isObject(context.body) || !("payload" in context.body)) return;
  context.body.payload = (parseExactly(new TextDecoder().decode(bytes)) as { payload: unknown }).payload;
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
      {
        access: { who: "self", rawBody: true },
        transform: [readStep, nullsAsAbsent()],
        body: SaveCheckpoint,
        detail: { summary: "Save a finished step of a workflow" },
      },
    )
    .get("/workspaces/:id/checkpoints/latest", ({ params }) => checkpoints.latest(params.id), {
      access: "self",
      detail: { summary: "The checkpoint that a workspace saved last" },
    })
    .get("/workspaces/:id/checkpoints/:workflowId", ({ params }) => checkpoints.list(params.id, params.workflowId), {
      access: "self",
      detail: { summary: "List a workflow's checkpoints, the furthest step first" },
    })
    .delete(
      "/workspaces/:id/checkpoints/:workflowId",
      async ({ params }) => ({
        deleted: await checkpoints.remove(params.id, params.workflowId),
        workflow_id: params.workflowId,
      }),
      { access: "self", detail: { summary: "Delete a workflow's checkpoints" } },
    );
}
