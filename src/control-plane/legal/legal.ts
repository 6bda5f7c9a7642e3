import { readFileSync } from "node:fs";
import { join } from "node:path";
import { timestamp } from "../../infra/clock.ts";
import { sha256 } from "../../infra/digest.ts";
import { environmentReader } from "../../infra/environment.ts";
import { errorCode, UsageError } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import type { Base } from "../base.ts";

/** For a provider who has not yet put up documents of its own. */
const BUILT_IN = {
  terms: `# Terms of service

The operator of this service has not published terms of its own. It runs Molecule, which comes as it is, with no warranty.

You answer for what your agents do, and for the model keys that you give them.`,
  privacy: `# Privacy

The operator of this service has not published a privacy policy of its own. This is what the software keeps:

- **About you:** the id and email address that your sign-in provider gives, your sessions, and when you accepted the terms.
- **About an org:** its name, plan and members, and all that is in it, such as conversations, files and secrets.

An owner can delete an org, which erases all of it. Payment details stay with Stripe.`,
};

export type LegalName = keyof typeof BUILT_IN;

export interface Legal {
  /** In Markdown. */
  documents: Record<LegalName, string>;
  /** Any change to the words of the terms asks everyone again. */
  hasAccepted(userId: string): Promise<boolean>;
  accept(userId: string): Promise<void>;
}

export function createLegal({ env, db, clock }: Base): Legal {
  const folder = environmentReader(env).text("CP_LEGAL_DIR");
  const documents = folder ? { terms: load(folder, "terms.md"), privacy: load(folder, "privacy.md") } : BUILT_IN;
  const version = sha256(documents.terms.trim().replace(/\s+/g, " "));
  return {
    documents,
    async hasAccepted(userId) {
      const user = await db.read
        .selectFrom("users")
        .select("accepted_terms")
        .where("id", "=", userId)
        .executeTakeFirst();
      return user?.accepted_terms === version;
    },
    async accept(userId) {
      const accepted = { accepted_terms: version, accepted_terms_at: timestamp(clock) };
      await db.write(({ sql }) => sql.updateTable("users").set(accepted).where("id", "=", userId).execute());
    },
  };
}

function load(folder: string, name: string): string {
  const path = join(folder, name);
  try {
    return decodeText(readFileSync(path), path);
  } catch (error) {
    if (!errorCode(error)) throw error;
    throw new UsageError(
      `CP_LEGAL_DIR must hold terms.md and privacy.md, but ${path} cannot be read (${errorCode(error)})`,
    );
  }
}
