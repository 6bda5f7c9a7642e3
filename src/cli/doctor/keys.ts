import { createVault, type Vault } from "../../infra/vault.ts";
import { holdsSealedValues, holdsSignedLedger, keyCheckOf } from "../../platform/secrets/vault.ts";
import type { Examined } from "./database.ts";
import { type Finding, fault, ok, type Subject, skipped } from "./finding.ts";
import { checkKeyFiles, encryptionKeyOf } from "./folder.ts";

/** Gives a vault too, if it opens what the database holds. */
export async function examineKeys(
  subject: Subject,
  { read, isNew }: Examined,
): Promise<{ findings: Finding[]; vault?: Vault }> {
  const { settings } = subject;
  const found = checkKeyFiles(subject);
  const unlessFound = (finding: Finding): Finding[] => (found.length > 0 ? found : [finding]);
  const key = encryptionKeyOf(subject);
  if (key === undefined) return { findings: found };
  if (!read) {
    const fresh = ok(key ? "the encryption key is well formed" : "they are made at the first start");
    return { findings: unlessFound(isNew ? fresh : skipped("they cannot be compared with the database")) };
  }

  const source = settings.encryptionKey ? "SECRETS_ENCRYPTION_KEY" : settings.dataDir.encryptionKey;
  const vault = key ? createVault(key) : undefined;
  const stored = await read.selectFrom("settings").select("value").where("key", "=", "key_check").executeTakeFirst();
  if (vault && stored?.value === keyCheckOf(vault)) {
    return { findings: unlessFound(ok(`${source} opens the stored secrets`)), vault };
  }
  const db = { read };
  const held = (await holdsSealedValues({ db }))
    ? "the stored secrets"
    : (await holdsSignedLedger({ db })) && "the audit ledger";
  if (!held) return { findings: unlessFound(ok("nothing is encrypted or signed yet")) };
  const cause = key ? `${source} is not the key of ${held}` : `${source} is missing, and is needed for ${held}`;
  return { findings: [fault(cause, "restore the original key, or give it in SECRETS_ENCRYPTION_KEY"), ...found] };
}
