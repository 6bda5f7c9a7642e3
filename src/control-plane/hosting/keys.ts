import { randomBytes } from "node:crypto";
import { randomToken, sha256 } from "../../infra/digest.ts";
import { conflict } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import { orgNotFound } from "../orgs/orgs.ts";

export interface TenantKeys {
  adminToken: string;
  encryptionKey: string;
}

/** Each tenant's own keys, sealed with the control plane's. */
export interface Keys {
  /** Makes them at the first call. 404 once the org is being erased. */
  of(orgId: string): Promise<TenantKeys>;
  orgOf(adminToken: string): Promise<string | null>;
}

export function createKeys({ db, vault }: Pick<Base, "db" | "vault">): Keys {
  const label = (orgId: string): string => `tenant:${orgId}`;

  const mint = (orgId: string) =>
    db.write(async ({ sql }) => {
      const org = sql.selectFrom("orgs").select("id").where("id", "=", orgId).where("erasure_step", "is", null);
      if (!(await org.executeTakeFirst())) throw orgNotFound();
      const token = randomToken();
      const row = {
        org_id: orgId,
        token_hash: sha256(token),
        sealed_token: vault.seal(token, label(orgId)),
        sealed_key: vault.seal(randomBytes(32).toString("base64"), label(orgId)),
        stopped: 0,
      };
      // The update changes nothing. It makes the row come back when another call was first.
      return sql
        .insertInto("tenants")
        .values(row)
        .onConflict((existing) => existing.column("org_id").doUpdateSet({ org_id: orgId }))
        .returningAll()
        .executeTakeFirstOrThrow();
    });

  return {
    async of(orgId) {
      const stored = await db.read.selectFrom("tenants").selectAll().where("org_id", "=", orgId).executeTakeFirst();
      const { sealed_token, sealed_key } = stored ?? (await mint(orgId));
      const [adminToken, encryptionKey] = [sealed_token, sealed_key].map((sealed) => vault.open(sealed, label(orgId)));
      if (!adminToken || !encryptionKey) throw conflict("this org's keys cannot be decrypted; restore the database");
      return { adminToken, encryptionKey };
    },
    async orgOf(adminToken) {
      const found = db.read.selectFrom("tenants").select("org_id").where("token_hash", "=", sha256(adminToken));
      return (await found.executeTakeFirst())?.org_id ?? null;
    },
  };
}
