import { t } from "elysia";
import { MAX_BUNDLE_BYTES } from "../../infra/bundles/limits.ts";
import { readBytes } from "../../infra/http/body.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { BundleFields, Duplicate } from "../../protocol/bundle.ts";
import { truncate } from "../../protocol/values.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import { schemaRoutes } from "../schemas/routes.ts";
import type { ExportDeps } from "./export.ts";
import type { ImportDeps } from "./import.ts";
import type { InstanceDeps } from "./instances.ts";

const MAX_NAME = 255;

/**
 * The body is a file, in whatever encoding it was saved, and the handler reads and checks it. The router sees
 * none, so the schema that it is given here only describes the fields, for OpenAPI and the MCP tools.
 */
const takesBundle = {
  access: { who: "admin", rawBody: true },
  body: t.Unsafe<unknown>({ ...BundleFields, ...t.Unknown() }),
} as const;

async function bundleIn(request: Request): Promise<unknown> {
  Exchange.of(request).keepOpen();
  const bytes = await readBytes(request, MAX_BUNDLE_BYTES);
  return (await import("../../infra/bundles/json.ts")).parseJsonFile(bytes, "the bundle");
}

export function bundleRoutes(deps: ExportDeps & ImportDeps & InstanceDeps & { router: Router }) {
  const exporter = async () => (await import("./export.ts")).createExport(deps);
  const importer = async () => (await import("./import.ts")).createImport(deps);
  const instances = async () => (await import("./instances.ts")).createInstances(deps);

  return deps
    .router()
    .get(
      "/bundles/export/:id",
      async ({ params, query, request }) => {
        Exchange.of(request).keepOpen();
        const exported = await (await exporter())(workspaceIdFrom(params.id));
        return query.explain ? exported : exported.bundle;
      },
      {
        access: "admin",
        query: t.Object({
          explain: t.Optional(t.Boolean({ description: "Answer with {bundle, withheld}, to see what was left out" })),
        }),
        detail: { summary: "Export a workspace and its team as a bundle, without secrets or memories" },
      },
    )
    .post(
      "/bundles/import",
      async ({ request, query, status }) =>
        status(query.dry_run ? 200 : 201, await (await importer())(await bundleIn(request), query)),
      {
        ...takesBundle,
        query: t.Object({
          parent_id: t.Optional(t.String({ description: "The team to import into; without it, a new root" })),
          dry_run: t.Optional(t.Boolean({ description: "Change nothing; the ids in the answer are placeholders" })),
        }),
        detail: { summary: "Create a new workspace and its team from a bundle" },
      },
    )
    .get("/bundles/instances/:bundleId", async ({ params }) => (await instances()).list(params.bundleId), {
      access: "admin",
      detail: { summary: "List the workspaces that were imported from a bundle" },
    })
    .post("/bundles/update", async ({ request }) => (await instances()).update(await bundleIn(request)), {
      ...takesBundle,
      detail: { summary: "Write a new version of a bundle to all its instances, and restart them" },
    })
    .post(
      "/workspaces/:id/duplicate",
      async ({ params, body, request, status }) => {
        Exchange.of(request).keepOpen();
        const { parent_id } = await deps.workspaces.require(params.id);
        const { bundle, withheld } = await (await exporter())(params.id);
        const name = body?.name || `${truncate(bundle.name, MAX_NAME - " copy".length)} copy`;
        const copy = await (await importer())({ ...bundle, name }, { parent_id });
        const warnings = [...withheld, ...(copy.warnings ?? [])];
        return status(201, { ...copy, warnings: warnings.length > 0 ? warnings : undefined });
      },
      {
        access: "admin",
        body: t.Optional(Duplicate),
        detail: { summary: "Copy a workspace and its team beside the original, without secrets or memories" },
      },
    )
    .use(schemaRoutes(deps));
}
