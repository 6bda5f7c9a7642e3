import { forbidden } from "../../infra/errors.ts";
import type { Caller } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Org, Plan, Role } from "../database.ts";
import type { Hosting } from "../hosting/hosting.ts";
import type { Legal } from "../legal/legal.ts";
import type { Members } from "./members.ts";
import { type Orgs, orgNotFound } from "./orgs.ts";

export interface OrgRequest {
  slug: string;
  name: string;
  plan?: Plan;
  owner_user_id?: string;
  owner_email?: string;
}

/** With the role of the user who asked. */
export type SeenOrg = Org & { role?: Role };

/** The orgs as each caller may see and create them. */
export interface Directory {
  /** The one rule for who reaches an org. `role` is the least that a user needs. */
  reach(caller: Caller, slug: string, role: Role): Promise<SeenOrg>;
  /** Newest first, but a user's own in the order they were made. `before` is a slug from the last page. */
  list(caller: Caller, page: { limit: number; before?: string }): Promise<SeenOrg[]>;
  create(caller: Caller, request: OrgRequest): Promise<SeenOrg>;
}

interface Deps extends Base {
  orgs: Orgs;
  members: Members;
  hosting: Hosting;
  legal: Legal;
  chargesUsers: boolean;
}

export function createDirectory({
  db,
  settings,
  site,
  log,
  orgs,
  members,
  hosting,
  legal,
  chargesUsers,
}: Deps): Directory {
  const elsewhere = (): Error => forbidden(`an org's own page acts on that org alone; do this at ${site.url()}`);

  return {
    async reach(caller, slug, role) {
      if (caller.kind === "user") {
        if (caller.through && caller.through !== slug) throw elsewhere();
        const org = (await members.orgsOf(caller.id)).find((one) => one.slug === slug);
        if (!org) throw orgNotFound();
        if (role === "owner" && org.role !== "owner") throw forbidden("only an owner of this org may do that");
        return org;
      }
      if (caller.kind === "operator" || (caller.kind === "key" && caller.orgId === null)) return orgs.require(slug);
      const org = await orgs.find(slug);
      if (caller.kind !== "key" || org?.id !== caller.orgId) throw forbidden("this API key is for another org");
      return org;
    },

    async list(caller, { limit, before }) {
      if (caller.kind === "user") return members.orgsOf(caller.id);
      const page = db.read.selectFrom("orgs").selectAll().orderBy("seq", "desc").limit(limit);
      if (caller.kind === "key" && caller.orgId) return before ? [] : page.where("id", "=", caller.orgId).execute();
      return (before ? page.where("seq", "<", (await orgs.require(before)).seq) : page).execute();
    },

    async create(caller, { slug, name, plan = "free", owner_user_id, owner_email }) {
      const byUser = caller.kind === "user";
      if (caller.kind === "key" && caller.orgId) throw forbidden("an API key for one org cannot create others");
      if (byUser && caller.through) throw elsewhere();
      if (byUser && !(await legal.hasAccepted(caller.id))) throw forbidden("accept the terms of service first");
      const status = byUser && chargesUsers && plan !== "free" ? "awaiting_payment" : "provisioning";
      const owner = byUser ? { user_id: caller.id } : { user_id: owner_user_id, email: owner_email };

      const org = await db.write(async (tx) => {
        if (byUser) {
          const made = await tx.sql.selectFrom("orgs").select("id").where("created_by", "=", caller.id).execute();
          if (made.length >= settings.orgsPerUser)
            throw forbidden(`one user may create ${settings.orgsPerUser} orgs here`);
        }
        const org = await orgs.insert(tx, { slug, name, plan, status, created_by: caller.id });
        if (owner.user_id || owner.email) await members.add(tx, org.id, { ...owner, role: "owner" });
        return org;
      });
      log.info("an org was created", { slug, by: caller.id });
      hosting.wake();
      return byUser ? { ...org, role: "owner" } : org;
    },
  };
}
