import { timestamp } from "../../infra/clock.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Org, Role, Sql, Tx } from "../database.ts";
import { type Orgs, orgNotFound } from "./orgs.ts";

const MAX_MEMBERS = 1000;

export interface Member {
  id: string;
  /** Null until the invited person signs in. */
  user_id: string | null;
  email: string | null;
  role: Role;
  created_at: string;
}

export interface NewMember {
  user_id?: string;
  email?: string;
  role: Role;
}

export interface Members {
  /** Oldest first. */
  orgsOf(userId: string): Promise<(Org & { role: Role })[]>;
  list(orgId: string, sql?: Sql): Promise<Member[]>;
  /** Someone who is a member already gets the new role. */
  add(tx: Tx, orgId: string, member: NewMember): Promise<Member>;
  remove(tx: Tx, orgId: string, memberId: string): Promise<void>;
  /** `email` must be one that the provider has verified. */
  acceptInvitations(tx: Tx, userId: string, email: string): Promise<void>;
}

export function createMembers({ db, clock, orgs }: Base & { orgs: Orgs }): Members {
  const list: Members["list"] = (orgId, sql = db.read) =>
    sql
      .selectFrom("members")
      .leftJoin("users", "users.id", "members.user_id")
      .select(["members.id", "user_id", "role", "members.created_at"])
      .select(({ fn }) => fn.coalesce("users.email", "members.email").as("email"))
      .where("org_id", "=", orgId)
      .orderBy("seq")
      .execute();

  /** Two accounts with one address stay an invitation, for whichever signs in next. */
  async function userWith(sql: Sql, email: string): Promise<string | null> {
    const users = await sql
      .selectFrom("users")
      .select("id")
      .where("email", "=", email)
      .where("email_verified", "=", 1)
      .execute();
    return users.length === 1 ? (users[0]?.id ?? null) : null;
  }

  return {
    list,
    orgsOf: (userId) =>
      db.read
        .selectFrom("members")
        .innerJoin("orgs", "orgs.id", "members.org_id")
        .selectAll("orgs")
        .select("role")
        .where("user_id", "=", userId)
        .orderBy("orgs.seq")
        .execute(),

    async add({ sql }, orgId, { role, ...named }) {
      if (!named.user_id === !named.email) throw badRequest("name the person by either user id or email");
      if (!(await orgs.byId(orgId, sql))) throw orgNotFound();
      const email = named.email?.toLowerCase() ?? null;
      const user_id = named.user_id ?? (email && (await userWith(sql, email)));
      const members = await list(orgId, sql);
      const known = members.find((one) => (user_id ? one.user_id === user_id : !one.user_id && one.email === email));
      if (known) {
        if (role !== "owner") keepAnOwner(members, known);
        await sql.updateTable("members").set({ role }).where("id", "=", known.id).execute();
        return { ...known, role };
      }
      if (members.length >= MAX_MEMBERS) throw conflict(`an org may have ${MAX_MEMBERS} members`);
      const member = { id: crypto.randomUUID(), user_id, email, role, created_at: timestamp(clock) };
      await sql
        .insertInto("members")
        .values({ ...member, org_id: orgId })
        .execute();
      return member;
    },

    async remove({ sql }, orgId, memberId) {
      const members = await list(orgId, sql);
      const member = members.find(({ id }) => id === memberId);
      if (!member) throw notFound("member not found");
      keepAnOwner(members, member);
      await sql.deleteFrom("members").where("id", "=", memberId).execute();
    },

    async acceptInvitations({ sql }, userId, email) {
      const open = sql.selectFrom("members").selectAll().where("user_id", "is", null).where("email", "=", email);
      for (const { seq: _seq, ...invitation } of await open.execute()) {
        await sql.deleteFrom("members").where("id", "=", invitation.id).execute();
        await sql
          .insertInto("members")
          .values({ ...invitation, user_id: userId })
          .onConflict((existing) => {
            const same = existing.columns(["org_id", "user_id"]);
            return invitation.role === "owner" ? same.doUpdateSet({ role: "owner" }) : same.doNothing();
          })
          .execute();
      }
    },
  };
}

function keepAnOwner(members: Member[], leaving: Member): void {
  const owners = members.filter(({ role, user_id }) => role === "owner" && user_id !== null);
  if (owners.length === 1 && owners[0] === leaving) {
    throw conflict("this is the org's only owner; make another member an owner first");
  }
}
