import { t } from "elysia";
import { OneOf } from "../../protocol/schema.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import { ROLES } from "../database.ts";
import type { Directory } from "./directory.ts";
import type { Members } from "./members.ts";
import { Email, UserId, withScope } from "./routes.ts";

const NewMember = t.Object({ user_id: t.Optional(UserId), email: t.Optional(Email), role: t.Optional(OneOf(ROLES)) });

export function memberRoutes({
  router,
  db,
  directory,
  members,
}: Base & { router: Router; directory: Directory; members: Members }) {
  // A member is an admin of the tenant, and no scope grants that much.
  const access = { who: ["user", "operator"] } as const;
  return router()
    .get(
      "/cp/orgs/:slug/members",
      async ({ caller, params }) => ({
        members: await members.list((await directory.reach(caller, params.slug, "member")).id),
      }),
      { access: withScope("orgs:export"), detail: { summary: "List an org's members and invitations" } },
    )
    .post(
      "/cp/orgs/:slug/members",
      async ({ caller, params, body }) => {
        const org = await directory.reach(caller, params.slug, "owner");
        return db.write((tx) => members.add(tx, org.id, { role: "member", ...body }));
      },
      { access, body: NewMember, detail: { summary: "Add or invite a member, or change one's role" } },
    )
    .delete(
      "/cp/orgs/:slug/members/:id",
      async ({ caller, params }) => {
        const org = await directory.reach(caller, params.slug, "member");
        const leaves = (await members.list(org.id)).some(
          ({ id, user_id }) => id === params.id && user_id === caller.id,
        );
        if (!leaves) await directory.reach(caller, params.slug, "owner");
        await db.write((tx) => members.remove(tx, org.id, params.id));
        return new Response(null, { status: 204 });
      },
      { access, detail: { summary: "Remove a member, or leave" } },
    );
}
