import { randomBytes } from "node:crypto";
import { readValue, writeValue } from "../../infra/data-dir.ts";
import { conflict } from "../../infra/errors.ts";
import { createVault, parseKey, type Vault } from "../../infra/vault.ts";
import type { Base } from "../base.ts";

/** Stored in the database, to recognise its key by. */
export function keyCheckOf(vault: Vault): string {
  return JSON.stringify(vault.fingerprint("key check"));
}

/** Refuses to go on with a key other than the one that the stored secrets were encrypted with. */
export async function openVault({ settings, db, cluster }: Pick<Base, "settings" | "db" | "cluster">): Promise<Vault> {
  const file = settings.dataDir.encryptionKey;
  const saved = settings.encryptionKey ? null : readValue(file);
  const known = settings.encryptionKey ?? (saved === null ? null : parseKey(saved));
  if (known === undefined)
    throw conflict(`${file} is damaged; restore it from a backup, or set SECRETS_ENCRYPTION_KEY`);

  const key = known ?? randomBytes(32);
  const vault = createVault(key);
  const check = keyCheckOf(vault);
  const stored = await db.read.selectFrom("settings").select("value").where("key", "=", "key_check").executeTakeFirst();
  if (stored?.value === check) return vault;

  if (cluster.hasPeers()) {
    throw conflict("the other servers on this database have another SECRETS_ENCRYPTION_KEY; give all of them the same");
  }
  const source = settings.encryptionKey ? "SECRETS_ENCRYPTION_KEY" : file;
  if (await holdsSealedValues({ db })) {
    throw conflict(
      known
        ? `the key in ${source} is not the one that the stored secrets were encrypted with; give the original key`
        : `the database holds encrypted secrets, but their key is missing; restore ${file} or set SECRETS_ENCRYPTION_KEY`,
    );
  }
  if (await holdsSignedLedger({ db })) {
    throw conflict(
      known
        ? `the key in ${source} is not the one that the audit ledger was signed with; give the original key`
        : `the database holds a signed audit ledger, but its key is missing; restore ${file} or set SECRETS_ENCRYPTION_KEY`,
    );
  }
  if (!known) writeValue(file, key.toString("base64"));
  await db.write(({ sql }) =>
    sql
      .insertInto("settings")
      .values({ key: "key_check", value: check })
      .onConflict((existing) => existing.column("key").doUpdateSet({ value: check }))
      .execute(),
  );
  return vault;
}

export async function holdsSealedValues({ db }: { db: Pick<Base["db"], "read"> }): Promise<boolean> {
  const secret = db.read.selectFrom("secrets").select("key").limit(1);
  const providerKey = db.read.selectFrom("providers").select("name").where("sealed_key", "is not", null).limit(1);
  const channel = db.read.selectFrom("workspace_channels").select("id").limit(1);
  return (await Promise.all([secret, providerKey, channel].map((rows) => rows.executeTakeFirst()))).some(Boolean);
}

/** Under another key, every event in it would pass for a forgery. */
export async function holdsSignedLedger({ db }: { db: Pick<Base["db"], "read"> }): Promise<boolean> {
  return (await db.read.selectFrom("audit_ends").select("hmac").limit(1).executeTakeFirst()) !== undefined;
}
