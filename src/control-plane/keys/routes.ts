import { t } from "elysia";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { Nullable, OneOf } from "../../protocol/schema.ts";
import { SCOPES } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Keys } from "./keys.ts";

const Label = t.String({ minLength: 1, maxLength: 200 });

const NewKey = t.Object({
  name: Label,
  partner_id: Label,
  scopes: t.Array(OneOf(SCOPES), { maxItems: 100 }),
  org_id: t.Optional(Nullable(Label)),
  expires_in_days: t.Optional(Nullable(t.Integer({ minimum: 1, maximum: 36_500 }))),
  rate_limit: t.Optional(t.Integer({ minimum: 1, maximum: 1_000_000 })),
});

export function keyRoutes({ router, keys }: { router: Router; keys: Keys }) {
  const access = { who: ["operator", "key"], scope: "admin:keys" } as const;
  return router()
    .post("/cp/admin/partner-keys", async ({ body, caller, status }) => status(201, await keys.mint(body, caller)), {
      access,
      transform: nullsAsAbsent(),
      body: NewKey,
      detail: { summary: "Create a partner key, which is shown this once" },
    })
    .get("/cp/admin/partner-keys", () => keys.list(), {
      access: "operator",
      detail: { summary: "List the partner keys" },
    })
    .delete(
      "/cp/admin/partner-keys/:id",
      async ({ params, caller }) => {
        await keys.revoke(params.id.toLowerCase(), caller);
        return new Response(null, { status: 204 });
      },
      { access, detail: { summary: "Revoke a partner key" } },
    );
}
