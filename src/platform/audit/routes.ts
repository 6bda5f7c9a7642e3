import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Router } from "../auth/router.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Audit } from "./audit.ts";
import { AuditFilter } from "./queries.ts";

export function auditRoutes({ router, audit, workspaces }: { router: Router; audit: Audit; workspaces: Workspaces }) {
  return router()
    .get(
      "/workspaces/:id/audit",
      async ({ params, query, request }) => {
        // A removed workspace's ledger stays readable.
        if (!(await workspaces.find(params.id))) throw workspaceNotFound();
        Exchange.of(request).keepOpen();
        return audit.page(params.id, query);
      },
      {
        access: "self",
        query: AuditFilter,
        detail: { summary: "A workspace's audit ledger, and whether it is intact" },
      },
    )
    .get(
      "/admin/audit",
      ({ query, request }) => {
        Exchange.of(request).keepOpen();
        return audit.ledgers(query.verify ?? false);
      },
      {
        access: "admin",
        query: t.Object({
          verify: t.Optional(t.Boolean({ description: "Check every chain, which reads all events" })),
        }),
        detail: { summary: "The audit ledgers of all workspaces, with their sizes" },
      },
    );
}
