import { randomBytes } from "node:crypto";
import type { Selectable } from "kysely";
import { DAY_MS, timestamp } from "../../infra/clock.ts";
import { sha256 } from "../../infra/digest.ts";
import { badRequest, forbidden, notFound } from "../../infra/errors.ts";
import type { Caller, KeyCaller, Scope } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Tables } from "../database.ts";
import type { Orgs } from "../orgs/orgs.ts";

export const KEY_MARK = "mol_pk_";
const PREFIX_LENGTH = 16;
const DEFAULT_RATE_LIMIT = 60;

type Row = Selectable<Tables["partner_api_keys"]>;
type ListedKey = Omit<Row, "seq" | "key_hash" | "scopes"> & { scopes: Scope[] };
type MintedKey = Pick<ListedKey, "id" | "name" | "key_prefix" | "scopes" | "expires_at" | "rate_limit"> & {
  key: string;
};

export interface NewKey {
  name: string;
  partner_id: string;
  scopes: Scope[];
  org_id?: string | null;
  expires_in_days?: number | null;
  rate_limit?: number;
}

export interface Keys {
  /** The caller, or why the key admits nobody. */
  check(key: string): Promise<KeyCaller | "invalid API key" | "API key expired">;
  markUsed(id: string): Promise<void>;
  mint(request: NewKey, by: Caller): Promise<MintedKey>;
  list(): Promise<ListedKey[]>;
  revoke(id: string, by: Caller): Promise<void>;
}

export function createKeys({ db, clock, log, orgs }: Base & { orgs: Orgs }): Keys {
  return {
    async check(key) {
      const found = db.read.selectFrom("partner_api_keys").selectAll().where("key_hash", "=", sha256(key));
      const row = await found.executeTakeFirst();
      if (!row || row.revoked_at) return "invalid API key";
      if (row.expires_at && row.expires_at <= timestamp(clock)) return "API key expired";
      const { id, name, partner_id, scopes, org_id, rate_limit, expires_at } = listed(row);
      return {
        kind: "key",
        id: partner_id,
        keyId: id,
        name,
        scopes,
        orgId: org_id,
        rateLimit: rate_limit,
        expiresAt: expires_at,
      };
    },

    async markUsed(id) {
      const used = { last_used_at: timestamp(clock) };
      await db.write(({ sql }) => sql.updateTable("partner_api_keys").set(used).where("id", "=", id).execute());
    },

    async mint({ name, partner_id, expires_in_days: days, ...request }, by) {
      const parent = by.kind === "key" ? by : null;
      const scopes = [...new Set(request.scopes)];
      const org_id = request.org_id?.toLowerCase() ?? null;
      const expires_at = days ? timestamp(clock, days * DAY_MS) : (parent?.expiresAt ?? null);
      const rate_limit = request.rate_limit ?? Math.min(DEFAULT_RATE_LIMIT, parent?.rateLimit ?? Infinity);
      const excess = parent && excessOver(parent, { scopes, org_id, expires_at, rate_limit });
      if (excess) throw forbidden(`a key cannot create one with ${excess}`);

      const key = `${KEY_MARK}live_${randomBytes(16).toString("hex")}`;
      const shown = { id: crypto.randomUUID(), name, key_prefix: key.slice(0, PREFIX_LENGTH), expires_at, rate_limit };
      const issued = { partner_id, org_id, created_by: by.id, created_at: timestamp(clock) };
      await db.write(async ({ sql }) => {
        if (org_id !== null && !(await orgs.byId(org_id, sql))) throw badRequest("org_id names no org");
        const row = { ...shown, ...issued, key_hash: sha256(key), scopes: JSON.stringify(scopes) };
        await sql.insertInto("partner_api_keys").values(row).execute();
      });
      log.info("a partner key was created", { key_id: shown.id, partner_id, by: by.id, by_key: parent?.keyId });
      return { ...shown, key, scopes };
    },

    list: async () =>
      (await db.read.selectFrom("partner_api_keys").selectAll().orderBy("seq", "desc").execute()).map(listed),

    async revoke(id, by) {
      await db.write(async ({ sql }) => {
        const row = await sql.selectFrom("partner_api_keys").selectAll().where("id", "=", id).executeTakeFirst();
        if (!row) throw notFound("partner key not found");
        const excess = by.kind === "key" && excessOver(by, listed(row));
        if (excess) throw forbidden(`a key cannot revoke one with ${excess}`);
        const revoked = { revoked_at: row.revoked_at ?? timestamp(clock) };
        await sql.updateTable("partner_api_keys").set(revoked).where("id", "=", id).execute();
      });
      log.info("a partner key was revoked", { key_id: id, by: by.id });
    },
  };
}

function listed({ seq: _seq, key_hash: _hash, scopes, ...rest }: Row): ListedKey {
  return { ...rest, scopes: JSON.parse(scopes) };
}

/** What `other` has that `own` lacks, if anything. */
function excessOver(
  own: KeyCaller,
  other: Pick<ListedKey, "scopes" | "org_id" | "expires_at" | "rate_limit">,
): string | null {
  if (own.orgId !== null && other.org_id !== own.orgId) return "an org_id other than its own";
  const extra = other.scopes.find((scope) => !own.scopes.includes(scope));
  if (extra) return `the scope ${extra}, which it lacks`;
  if (own.expiresAt && (other.expires_at === null || other.expires_at > own.expiresAt))
    return "a later expiry than its own";
  return other.rate_limit > own.rateLimit ? "a higher rate_limit than its own" : null;
}
