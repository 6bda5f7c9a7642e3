import { type AnyElysia, t } from "elysia";
import { Refusal } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Router } from "../auth/router.ts";
import type { AdminDeps, AdminServer } from "./admin/server.ts";
import type { Bridge, BridgeDeps } from "./bridge/bridge.ts";

type Deps = BridgeDeps & AdminDeps & { router: Router; api(): AnyElysia };

const schema = { description: "A JSON-RPC 2.0 message of the Model Context Protocol, or a batch of them" };
const rpc = { requestBody: { required: true, content: { "application/json": { schema } } } };

/** How a Streamable HTTP client learns that the server has nothing to say unasked. */
function noStream({ request }: { request: Request }): never {
  Exchange.of(request).headers.allow = "POST";
  throw new Refusal(405, "send MCP messages to this address with POST");
}

export function mcpRoutes(deps: Deps) {
  // A server that nobody reaches over MCP loads none of this.
  let bridging: Promise<Bridge> | undefined;
  let administering: Promise<AdminServer> | undefined;
  const bridge = (): Promise<Bridge> =>
    (bridging ??= import("./bridge/bridge.ts").then(({ createBridge }) => createBridge(deps)));
  const admin = (): Promise<AdminServer> =>
    (administering ??= import("./admin/server.ts").then(({ createAdminServer }) => createAdminServer(deps)));

  return deps
    .router()
    .post(
      "/workspaces/:id/mcp",
      async ({ request, params, query, principal }) =>
        (await bridge()).serve(request, params.id, principal(), query.session_id),
      {
        access: { who: "self", rawBody: true },
        query: t.Object({
          session_id: t.Optional(t.String({ description: "Also answer on the event stream that gave this id" })),
        }),
        detail: { ...rpc, summary: "The MCP bridge, through which an MCP client acts as this workspace" },
      },
    )
    .get("/workspaces/:id/mcp", noStream, { access: "self", detail: { summary: "Always 405", hide: true } })
    .get(
      "/workspaces/:id/mcp/stream",
      async ({ request, params, principal }) => (await bridge()).stream(request, params.id, principal()),
      {
        access: "self",
        detail: { summary: "The MCP bridge for clients of the older transport, as server-sent events" },
      },
    )
    .post("/mcp", async ({ request }) => (await admin()).serve(request), {
      access: { who: "admin", rawBody: true },
      detail: { ...rpc, summary: "The admin MCP server, whose tools are the routes of this API" },
    })
    .get("/mcp", noStream, { access: "admin", detail: { summary: "Always 405", hide: true } });
}
