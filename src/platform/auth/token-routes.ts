import { t } from "elysia";
import { notFound } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Settings } from "../settings.ts";
import type { Router } from "./router.ts";
import type { Tokens } from "./tokens.ts";

const SHOWN_ONCE = "Save this token now: it is not shown again.";

export function tokenRoutes({ router, tokens, settings }: { router: Router; tokens: Tokens; settings: Settings }) {
  const counted = <T>(list: T[]): { tokens: T[]; count: number } => ({ tokens: list, count: list.length });

  return router()
    .get(
      "/workspaces/:id/tokens",
      async ({ params, query: { limit = 50, offset = 0 } }) =>
        counted(await tokens.list(params.id, { limit: Math.min(limit, 200), offset })),
      {
        access: "self",
        query: t.Object({
          limit: t.Optional(t.Integer({ minimum: 1 })),
          offset: t.Optional(t.Integer({ minimum: 0, maximum: 1e9 })),
        }),
        detail: { summary: "List a workspace's live tokens" },
      },
    )
    .post(
      "/workspaces/:id/tokens",
      async ({ params, principal, status }) =>
        status(201, {
          auth_token: await tokens.mint(params.id, principal().actor),
          workspace_id: params.id,
          message: SHOWN_ONCE,
        }),
      { access: "self", detail: { summary: "Mint a workspace token" } },
    )
    .delete(
      "/workspaces/:id/tokens/:tokenId",
      async ({ params }) => {
        await tokens.revoke(params.id, params.tokenId);
        return { status: "revoked" };
      },
      { access: "self", detail: { summary: "Revoke a workspace token" } },
    )
    .get(
      "/admin/workspaces/:id/test-token",
      async ({ params, principal }) => {
        if (!settings.testTokens) throw notFound("not found");
        return { auth_token: await tokens.mint(params.id, principal().actor), workspace_id: params.id };
      },
      { access: "admin", detail: { summary: "Mint a workspace token for a test; off in production" } },
    )
    .get("/org/tokens", async () => counted(await tokens.listKeys()), {
      access: "admin",
      detail: { summary: "List the org API keys" },
    })
    .post(
      "/org/tokens",
      async ({ body: { name = "" }, principal, request }) => {
        const { id, prefix, token } = await tokens.mintKey(name, principal().actor, Exchange.of(request).address);
        return { id, prefix, name, auth_token: token, warning: SHOWN_ONCE };
      },
      {
        access: "admin",
        body: t.Object({ name: t.Optional(t.String({ maxLength: 100 })) }),
        detail: { summary: "Mint an org API key, which has full admin rights" },
      },
    )
    .delete(
      "/org/tokens/:id",
      async ({ params }) => {
        await tokens.revokeKey(params.id);
        return { revoked: params.id };
      },
      { access: "admin", detail: { summary: "Revoke an org API key" } },
    );
}
