import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { badRequest, notFound, Refusal } from "../../infra/errors.ts";
import type { Vault } from "../../infra/vault.ts";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";

/** The owner of secrets that every workspace gets, unless it has its own with the same key. */
export const GLOBAL = "global";
/** The secret that overrides a workspace's model. */
export const MODEL_SECRET = "MODEL_PROVIDER";

const KEY = /^[^\s=\p{Cc}]{1,256}$/u;
const MAX_VALUE_BYTES = 256 * KIB;
export const MAX_PER_OWNER = 1000;

export interface SecretInfo {
  key: string;
  has_value: true;
  scope: "workspace" | "global";
  created_at: string;
  updated_at: string;
}

/** An `owner` is a workspace id or `GLOBAL`. A workspace's reads include the global secrets. */
export interface Secrets {
  list(owner: string, sql?: Sql): Promise<SecretInfo[]>;
  /** Refuses, rather than leave out a value that does not decrypt. */
  values(owner: string): Promise<Record<string, string>>;
  /** This owner's own value alone. */
  value(owner: string, key: string): Promise<string | null>;
  put(tx: Tx, owner: string, entries: Record<string, string>): Promise<void>;
  remove(tx: Tx, owner: string, key: string): Promise<boolean>;
  erase(tx: Tx, workspaceId: string): Promise<void>;
}

export function checkSecret(key: string, value: string): void {
  const name = JSON.stringify(key.slice(0, 100));
  if (!KEY.test(key)) throw badRequest(`the secret name ${name} must be 1 to 256 characters, with no space or "="`);
  // A client would resolve it in the path that deletes the secret, and reach the workspace itself.
  if (key === "." || key === "..") throw badRequest('the secret name must not be "." or ".."');
  if (value === "") throw badRequest(`the secret ${name} has no value`);
  if (Buffer.byteLength(value) > MAX_VALUE_BYTES) {
    throw badRequest(`the secret ${name} is larger than ${describeSize(MAX_VALUE_BYTES)}`);
  }
}

export function secretNotFound(): Refusal {
  return notFound("secret not found");
}

type Deps = Pick<Base, "db" | "clock"> & { vault: Vault; events: Events };

export function createSecrets({ db, clock, vault, events }: Deps): Secrets {
  const label = (owner: string, key: string): string => `secret:${owner}:${key}`;

  /** The owner's own by key, then the global ones that it does not override. */
  async function effective(owner: string, sql: Sql) {
    const rows = await sql.selectFrom("secrets").selectAll().where("owner", "in", [owner, GLOBAL]).execute();
    rows.sort((a, b) => (a.key < b.key ? -1 : 1));
    const own = rows.filter((row) => row.owner === owner);
    const overridden = new Set(own.map((row) => row.key));
    return [...own, ...rows.filter((row) => !overridden.has(row.key))];
  }

  async function changed(tx: Tx, owner: string): Promise<void> {
    const bump = tx.sql.updateTable("workspaces").set((row) => ({ config_version: row("config_version", "+", 1) }));
    if (owner === GLOBAL) {
      await bump.where("status", "!=", "removed").execute();
      return events.emit(tx, "SETTINGS_UPDATED", null, { section: "secrets" });
    }
    const bumped = await bump.where("id", "=", owner).returning("config_version").executeTakeFirstOrThrow();
    await events.emit(tx, "WORKSPACE_UPDATED", owner, bumped);
  }

  return {
    list: async (owner, sql = db.read) =>
      (await effective(owner, sql)).map((row) => ({
        key: row.key,
        has_value: true,
        scope: row.owner === GLOBAL ? "global" : "workspace",
        created_at: row.created_at,
        updated_at: row.updated_at,
      })),

    async values(owner) {
      const rows = await effective(owner, db.read);
      const opened = rows.map((row) => [row.key, vault.open(row.sealed, label(row.owner, row.key))] as const);
      const failed = opened.flatMap(([key, value]) => (value === null ? [key] : []));
      if (failed.length > 0) {
        throw new Refusal(500, `these secrets cannot be decrypted; set them again: ${failed.join(", ")}`, {
          failed_keys: failed,
        });
      }
      return Object.fromEntries(opened) as Record<string, string>;
    },

    async value(owner, key) {
      const row = await db.read
        .selectFrom("secrets")
        .select("sealed")
        .where((where) => where.and({ owner, key }))
        .executeTakeFirst();
      return row ? vault.open(row.sealed, label(owner, key)) : null;
    },

    async put(tx, owner, entries) {
      const keys = Object.keys(entries);
      if (keys.length === 0) return;
      const existing = await tx.sql.selectFrom("secrets").select("key").where("owner", "=", owner).execute();
      if (new Set([...keys, ...existing.map((row) => row.key)]).size > MAX_PER_OWNER) {
        throw badRequest(`at most ${MAX_PER_OWNER} secrets are allowed per workspace, and as many global ones`);
      }
      for (const [key, value] of Object.entries(entries)) {
        checkSecret(key, value);
        const update = { sealed: vault.seal(value, label(owner, key)), updated_at: timestamp(clock) };
        await tx.sql
          .insertInto("secrets")
          .values({ owner, key, created_at: update.updated_at, ...update })
          .onConflict((row) => row.columns(["owner", "key"]).doUpdateSet(update))
          .execute();
      }
      await changed(tx, owner);
    },

    async remove(tx, owner, key) {
      const removed = await tx.sql
        .deleteFrom("secrets")
        .where((where) => where.and({ owner, key }))
        .returning("key")
        .execute();
      if (removed.length > 0) await changed(tx, owner);
      return removed.length > 0;
    },

    async erase(tx, workspaceId) {
      await tx.sql.deleteFrom("secrets").where("owner", "=", workspaceId).execute();
    },
  };
}
