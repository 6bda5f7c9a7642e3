import { t } from "elysia";
import { JsonObject, Uuid } from "../../protocol/schema.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Router } from "../auth/router.ts";
import type { Records } from "./records.ts";

const Model = t.Object({ model: t.String({ minLength: 1 }) });

export function recordRoutes({ router, records }: { router: Router; records: Records }) {
  return router()
    .post(
      "/workspaces/:id/agent",
      async ({ params, body, status }) => status(201, await records.assignAgent(params.id, body.model)),
      { access: "self", body: Model, detail: { summary: "Add a workspace's agent record, which launches nothing" } },
    )
    .patch("/workspaces/:id/agent", ({ params, body }) => records.replaceAgent(params.id, body.model), {
      access: "self",
      body: Model,
      detail: { summary: "Replace the agent record" },
    })
    .delete(
      "/workspaces/:id/agent",
      async ({ params }) => ({ status: "removed", agent_id: (await records.removeAgent(params.id)).agent_id }),
      { access: "self", detail: { summary: "Remove the agent record" } },
    )
    .post(
      "/workspaces/:id/agent/move",
      async ({ params, body }) => {
        const to_workspace = body.target_workspace_id.toLowerCase();
        return { ...(await records.moveAgent(params.id, to_workspace)), from_workspace: params.id, to_workspace };
      },
      {
        access: "admin",
        body: t.Object({ target_workspace_id: Uuid }),
        detail: { summary: "Move the agent record to another workspace" },
      },
    )
    .get("/workspaces/:id/config", async ({ params }) => ({ data: await records.config(params.id) }), {
      access: "self",
      detail: { summary: "A workspace's free-form config" },
    })
    .patch(
      "/workspaces/:id/config",
      async ({ params, body }) => {
        await records.mergeConfig(params.id, body);
        return { status: "updated" };
      },
      {
        access: { who: "self", limit: 256 * KIB, invalid: "invalid JSON" },
        body: JsonObject,
        detail: { summary: "Overwrite top-level keys of the free-form config" },
      },
    );
}
