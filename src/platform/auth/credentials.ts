import type { ExpressionBuilder, ExpressionWrapper, Selectable, SqlBool } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { randomToken, sha256 } from "../../infra/digest.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Base } from "../base.ts";

const LAST_USED_PRECISION_MS = 60_000;

export type Credential = Selectable<Tables["credentials"]>;

/** Credentials that match every field given. */
export type CredentialFilter = Partial<Pick<Credential, "id" | "kind" | "workspace_id" | "created_by">>;

export interface NewCredential {
  kind: Credential["kind"];
  createdBy: string;
  workspaceId?: string;
  issuer?: string;
  name?: string;
  lifetimeMs?: number;
}

/** Workspace tokens, org API keys, browser sessions and sign-in codes. Only a hash of each is stored. */
export interface Credentials {
  mint(tx: Tx, credential: NewCredential): Promise<{ id: string; prefix: string; token: string }>;
  /** Finds revoked ones too, but not expired ones. */
  find(token: string): Promise<Credential | undefined>;
  markUsed(credential: Credential): Promise<void>;
  /** Newest first. */
  live(filter: CredentialFilter, page: { limit: number; offset: number }, sql?: Sql): Promise<Credential[]>;
  /** Also ends the sessions that were opened with them. Returns how many matched. */
  revoke(tx: Tx, filter: CredentialFilter, cause?: "removal"): Promise<number>;
  /** Lets an open stream end with its credential. Returns the function that stops watching. */
  whenRevoked(credentialId: string, listener: () => void): () => void;
  isWatched(credentialId: string): boolean;
  /** Ends the streams of a credential that is kept elsewhere. */
  end(credentialId: string): void;
}

const byHash = prepared((sql, { hash }: { hash: string }) =>
  sql.selectFrom("credentials").selectAll().where("hash", "=", hash),
);

type Deps = Pick<Base, "db" | "clock" | "loops" | "persist">;

export function createCredentials({ db, clock, loops, persist }: Deps): Credentials {
  const watchers = new Map<string, Set<() => void>>();

  const liveAnd =
    (filter: CredentialFilter) =>
    (where: ExpressionBuilder<Tables, "credentials">): ExpressionWrapper<Tables, "credentials", SqlBool> =>
      where.and({ ...filter, revoked_at: null });

  function end(id: string): void {
    for (const listener of watchers.get(id) ?? []) listener();
  }

  function announceEnd(tx: Tx, ended: { id: string }[]): void {
    tx.afterCommit(() => {
      for (const { id } of ended) end(id);
    });
  }

  async function hasEnded(id: string): Promise<boolean> {
    return !(await db.read.selectFrom("credentials").select("id").where(liveAnd({ id })).executeTakeFirst());
  }

  loops.every("credential-expiry", 600_000, () =>
    db.write(async (tx) => {
      const expired = tx.sql.deleteFrom("credentials").where("expires_at", "<", timestamp(clock));
      announceEnd(tx, await expired.returning("id").execute());
    }),
  );

  return {
    async mint(tx, { kind, createdBy, workspaceId, issuer, name, lifetimeMs }) {
      const token = randomToken();
      const visible = { id: crypto.randomUUID(), prefix: token.slice(0, 8) };
      await tx.sql
        .insertInto("credentials")
        .values({
          ...visible,
          kind,
          hash: sha256(token),
          workspace_id: workspaceId ?? null,
          issuer: issuer ?? null,
          name: name ?? "",
          created_by: createdBy,
          created_at: timestamp(clock),
          expires_at: lifetimeMs ? timestamp(clock, lifetimeMs) : null,
        })
        .execute();
      return { ...visible, token };
    },

    async find(token) {
      const [found] = await db.shared(`credential ${token}`, () => byHash(db.read, { hash: sha256(token) }));
      return found?.expires_at && found.expires_at <= timestamp(clock) ? undefined : found;
    },

    async markUsed({ id, workspace_id, last_used_at }) {
      if (last_used_at && clock.now() - Date.parse(last_used_at) < LAST_USED_PRECISION_MS) return;
      const stored = db.write(async ({ sql }) => {
        await sql
          .updateTable("credentials")
          .set({ last_used_at: timestamp(clock) })
          .where("id", "=", id)
          .execute();
        if (last_used_at || !workspace_id) return;
        await sql.updateTable("workspaces").set({ unclaimed: 0 }).where("id", "=", workspace_id).execute();
      });
      // A token's first use ends the open claim on its workspace, and so must be stored. The rest is bookkeeping.
      if (!last_used_at && workspace_id) await stored;
      else stored.catch(() => {});
    },

    live: (filter, { limit, offset }, sql = db.read) =>
      sql
        .selectFrom("credentials")
        .selectAll()
        .where(liveAnd(filter))
        .orderBy("seq", "desc")
        .limit(limit)
        .offset(offset)
        .execute(),

    async revoke(tx, filter, cause) {
      const revoking = tx.sql
        .updateTable("credentials")
        .set({ revoked_at: timestamp(clock), revoked_by_removal: cause ? 1 : 0 })
        .returning(["id", "kind"]);
      const revoked = await revoking.where(liveAnd(filter)).execute();
      announceEnd(tx, revoked);
      for (const key of revoked.filter(({ kind }) => kind === "org")) {
        announceEnd(tx, await revoking.where("issuer", "=", key.id).execute());
      }
      return revoked.length;
    },

    end,
    isWatched: (credentialId) => watchers.has(credentialId),

    whenRevoked(credentialId, listener) {
      const group = watchers.getOrInsert(credentialId, new Set()).add(listener);
      // It may have ended since the guard read it. Any but a UUID, such as the admin token's, has no row.
      if (isUuid(credentialId)) {
        void persist.read(async () => (await hasEnded(credentialId)) && group.has(listener) && listener());
      }
      return () => {
        if (group.delete(listener) && group.size === 0) watchers.delete(credentialId);
      };
    },
  };
}
