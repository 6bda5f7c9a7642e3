import { MAX_SOURCE_BYTES } from "../../infra/files/source.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { ImportOrg } from "../../protocol/org.ts";
import type { Router } from "../auth/router.ts";
import { createImport, type ImportDeps } from "./import.ts";
import { createOrgTemplates } from "./templates.ts";

/** Leaves room for base64 and JSON's escapes. */
const MAX_BODY_BYTES = MAX_SOURCE_BYTES * 1.5;

export function orgRoutes(deps: ImportDeps & { router: Router }) {
  const templates = createOrgTemplates(deps);
  const importOrg = createImport(deps, templates);

  return deps
    .router()
    .get("/org/templates", () => templates.list(), {
      access: "admin",
      detail: { summary: "List the starter teams and the operator's org templates" },
    })
    .post(
      "/org/import",
      async ({ body, request, status }) => {
        Exchange.of(request).keepOpen();
        return status(body.dry_run ? 200 : 201, await importOrg(body));
      },
      {
        access: { who: "admin", limit: MAX_BODY_BYTES },
        transform: nullsAsAbsent(),
        body: ImportOrg,
        detail: { summary: "Create the workspaces of an org that do not exist yet" },
      },
    );
}
