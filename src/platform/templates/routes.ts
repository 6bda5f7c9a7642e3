import { t } from "elysia";
import { ImportTemplate, WorkspaceTemplate } from "../../protocol/template.ts";
import type { Router } from "../auth/router.ts";
import { MAX_FOLDER_BYTES } from "../workspaces/config-folder.ts";
import type { Templates } from "./templates.ts";

export function templateRoutes({ router, templates }: { router: Router; templates: Templates }) {
  return router()
    .get("/templates", () => templates.list(), {
      access: "admin",
      response: t.Array(WorkspaceTemplate),
      detail: { summary: "List the templates that a workspace can be created from" },
    })
    .post(
      "/templates/import",
      async ({ body, status }) => status(201, { status: "imported", id: await templates.add(body), name: body.name }),
      {
        // Leaves room for JSON's escapes.
        access: { who: "admin", limit: 2 * MAX_FOLDER_BYTES },
        body: ImportTemplate,
        detail: { summary: "Save a folder of prompts and skills as a workspace template" },
      },
    )
    .delete(
      "/templates/:template",
      async ({ params }) => {
        await templates.remove(params.template);
        return { status: "deleted", id: params.template };
      },
      { access: "admin", detail: { summary: "Delete an imported template; its workspaces keep their files" } },
    );
}
