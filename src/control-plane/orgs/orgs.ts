import { timestamp } from "../../infra/clock.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Org, Plan, Sql, Tx } from "../database.ts";
import { SLUG } from "../site.ts";

export interface NewOrg {
  slug: string;
  name: string;
  plan: Plan;
  status: "awaiting_payment" | "provisioning";
  created_by: string;
}

export type OrgChange = Partial<Pick<Org, "plan" | "status" | "error" | "erasure_step" | "stripe_customer_id">>;

export interface Orgs {
  find(slug: string, sql?: Sql): Promise<Org | undefined>;
  /** 404 if there is none. */
  require(slug: string): Promise<Org>;
  byId(id: string, sql?: Sql): Promise<Org | undefined>;
  insert(tx: Tx, org: NewOrg): Promise<Org>;
  update(tx: Tx, id: string, change: OrgChange): Promise<void>;
}

export const orgNotFound = (): Error => notFound("org not found");

export function createOrgs({ db, clock, site }: Pick<Base, "db" | "clock" | "site">): Orgs {
  const find: Orgs["find"] = (slug, sql = db.read) =>
    sql.selectFrom("orgs").selectAll().where("slug", "=", slug).executeTakeFirst();

  return {
    find,
    async require(slug) {
      const org = await find(slug);
      if (!org) throw orgNotFound();
      return org;
    },
    byId: (id, sql = db.read) => sql.selectFrom("orgs").selectAll().where("id", "=", id).executeTakeFirst(),
    async insert({ sql }, org) {
      const name = org.name.trim();
      if (!SLUG.test(org.slug)) {
        throw badRequest("slug must be 3 to 32 lower-case letters, digits and hyphens, and start with a letter");
      }
      if (site.isReserved(org.slug)) throw badRequest(`the slug ${org.slug} is reserved; choose another`);
      if (name === "" || /\p{Cc}/u.test(name)) throw badRequest("name must be one line of text, and not empty");
      if (await find(org.slug, sql)) throw conflict(`the slug ${org.slug} is taken; choose another`);
      const now = timestamp(clock);
      const row = { ...org, name, id: crypto.randomUUID(), created_at: now, updated_at: now };
      return sql.insertInto("orgs").values(row).returningAll().executeTakeFirstOrThrow();
    },
    async update({ sql }, id, change) {
      const row = { ...change, updated_at: timestamp(clock) };
      await sql.updateTable("orgs").set(row).where("id", "=", id).execute();
    },
  };
}
