import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { LINK_VERSION } from "../../protocol/wire.ts";
import type { Router } from "../auth/router.ts";
import type { Links } from "./links.ts";

export function linkRoutes({ router, links }: { router: Router; links: Links }) {
  return router().get(
    "/workspaces/:id/link",
    async ({ params, query, principal, request }) => {
      if (query.v !== LINK_VERSION) {
        throw badRequest(`this server speaks version ${LINK_VERSION} of the link; run the same release on both ends`);
      }
      Exchange.of(request).upgrade(await links.accept(params.id, principal().credentialId));
    },
    {
      access: "own",
      query: t.Object({ v: t.Integer({ description: "The version of the link's frames" }) }),
      detail: { summary: "The WebSocket over which `molecule agent` gets its setup and tasks" },
    },
  );
}
