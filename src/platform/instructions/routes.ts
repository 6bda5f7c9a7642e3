import { t } from "elysia";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { ChangeInstruction, CreateInstruction, InstructionScope } from "../../protocol/instruction.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Instructions } from "./instructions.ts";

interface Deps {
  router: Router;
  instructions: Instructions;
  workspaces: Workspaces;
}

export function instructionRoutes({ router, instructions, workspaces }: Deps) {
  return router()
    .get(
      "/instructions",
      async ({ query: { scope, workspace_id } }) => {
        const workspace = workspace_id && (await workspaces.require(workspaceIdFrom(workspace_id)));
        const found = await (workspace ? instructions.applying(workspace.id) : instructions.all());
        return found.filter((instruction) => !scope || instruction.scope === scope);
      },
      {
        access: "admin",
        query: t.Object({
          scope: t.Optional(InstructionScope),
          workspace_id: t.Optional(t.String({ description: "Only the enabled ones that apply to this workspace" })),
        }),
        detail: { summary: "List the standing instructions" },
      },
    )
    .post("/instructions", async ({ body, status }) => status(201, { id: await instructions.create(body) }), {
      access: "admin",
      transform: nullsAsAbsent(),
      body: CreateInstruction,
      detail: { summary: "Add a standing instruction for every agent, or for one" },
    })
    .put(
      "/instructions/:id",
      async ({ params, body }) => {
        await instructions.change(params.id, body);
        return { status: "updated" };
      },
      {
        access: "admin",
        transform: nullsAsAbsent(),
        body: ChangeInstruction,
        detail: { summary: "Change, enable or disable an instruction" },
      },
    )
    .delete(
      "/instructions/:id",
      async ({ params }) => {
        await instructions.remove(params.id);
        return { status: "deleted" };
      },
      { access: "admin", detail: { summary: "Delete an instruction" } },
    )
    .get(
      "/workspaces/:id/instructions/resolve",
      async ({ params: { id } }) => {
        await workspaces.require(id);
        return { workspace_id: id, instructions: await instructions.resolve(id) };
      },
      { access: "self", detail: { summary: "The instructions that apply to a workspace, as Markdown" } },
    );
}
