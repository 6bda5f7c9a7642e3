import { randomBytes } from "node:crypto";
import { readValue, writeValue } from "../infra/data-dir.ts";
import { conflict } from "../infra/errors.ts";
import { createVault, parseKey, type Vault } from "../infra/vault.ts";
import type { Database } from "./database.ts";
import type { Settings } from "./settings.ts";

/** Makes a key at the first start, and refuses to go on with any other afterwards. */
export async function openVault({ encryptionKey, dataDir }: Settings, db: Database): Promise<Vault> {
  const saved = readValue(dataDir.encryptionKey);
  const known = encryptionKey ?? (saved === null ? undefined : parseKey(saved));
  const key = known ?? randomBytes(32);
  const vault = createVault(key);
  const check = vault.fingerprint("key check");
  const stored = await db.read.selectFrom("settings").select("value").where("key", "=", "key_check").executeTakeFirst();
  if (stored && stored.value !== check) {
    throw conflict(
      `the database was set up with another encryption key; restore ${dataDir.encryptionKey} or set SECRETS_ENCRYPTION_KEY`,
    );
  }
  if (!known) writeValue(dataDir.encryptionKey, key.toString("base64"));
  if (!stored)
    await db.write(({ sql }) => sql.insertInto("settings").values({ key: "key_check", value: check }).execute());
  return vault;
}
