import { t } from "elysia";
import { OneOf } from "../../protocol/schema.ts";
import type { Router } from "../auth/router.ts";
import { SCHEMA_NAMES } from "./names.ts";

const headers = { "content-type": "application/schema+json; charset=utf-8" };

export function schemaRoutes({ router }: { router: Router }) {
  return router().get(
    "/schemas/:name",
    async ({ params }) => new Response((await import("./schemas.ts")).schemaText(params.name), { headers }),
    {
      access: "member",
      params: t.Object({ name: OneOf(SCHEMA_NAMES) }),
      detail: { summary: "Get the JSON Schema of org.yaml (org), config.yaml (config) or a bundle (bundle)" },
    },
  );
}
