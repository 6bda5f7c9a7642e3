import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import { readValue, writeValue } from "../../infra/data-dir.ts";
import { conflict } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import { parseKey } from "../settings.ts";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** AES-256-GCM. `label` says where a value belongs, so that a row copied elsewhere does not decrypt. */
export interface Vault {
  seal(plaintext: string, label: string): string;
  /** Null if it does not decrypt. */
  open(sealed: string, label: string): string | null;
  /** Identifies a value without letting a reader of the database guess it. */
  fingerprint(value: string): string;
}

export function createVault(key: Buffer): Vault {
  return {
    seal(plaintext, label) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(Buffer.from(label));
      const body = Buffer.concat([cipher.update(plaintext, "utf8"), cipher.final()]);
      return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString("base64");
    },
    open(sealed, label) {
      const bytes = Buffer.from(sealed, "base64");
      try {
        const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES), {
          authTagLength: TAG_BYTES,
        });
        decipher.setAAD(Buffer.from(label)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
        return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]).toString();
      } catch {
        return null;
      }
    },
    fingerprint: (value) => createHmac("sha256", key).update(value).digest("hex").slice(0, 32),
  };
}

/** Refuses to go on with a key other than the one that the stored secrets were encrypted with. */
export async function openVault({ settings, db }: Pick<Base, "settings" | "db">): Promise<Vault> {
  const file = settings.dataDir.encryptionKey;
  const saved = settings.encryptionKey ? null : readValue(file);
  const known = settings.encryptionKey ?? (saved === null ? null : parseKey(saved));
  if (known === undefined)
    throw conflict(`${file} is damaged; restore it from a backup, or set SECRETS_ENCRYPTION_KEY`);

  const key = known ?? randomBytes(32);
  const vault = createVault(key);
  const check = JSON.stringify(vault.fingerprint("key check"));
  const stored = await db.read.selectFrom("settings").select("value").where("key", "=", "key_check").executeTakeFirst();
  if (stored?.value === check) return vault;

  if (await holdsSealedValues({ db })) {
    const source = settings.encryptionKey ? "SECRETS_ENCRYPTION_KEY" : file;
    throw conflict(
      known
        ? `the key in ${source} is not the one that the stored secrets were encrypted with; give the original key`
        : `the database holds encrypted secrets, but their key is missing; restore ${file} or set SECRETS_ENCRYPTION_KEY`,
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

async function holdsSealedValues({ db }: Pick<Base, "db">): Promise<boolean> {
  const secret = db.read.selectFrom("secrets").select("key").limit(1);
  const providerKey = db.read.selectFrom("providers").select("name").where("sealed_key", "is not", null).limit(1);
  return Boolean((await secret.executeTakeFirst()) ?? (await providerKey.executeTakeFirst()));
}
