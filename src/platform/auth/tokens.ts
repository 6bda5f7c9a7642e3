import { notFound, tooMany } from "../../infra/errors.ts";
import { type RateLimiter, rateLimitExceeded } from "../../infra/rate-windows.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { CredentialFilter, Credentials } from "./credentials.ts";

const MAX_LIVE_TOKENS = 50;
const MAX_LISTED_KEYS = 500;
const KEYS_PER_HOUR = 10;

interface TokenInfo {
  id: string;
  prefix: string;
  created_at: string;
  last_used_at: string | null;
}

type KeyInfo = Omit<TokenInfo, "last_used_at"> & { name?: string; created_by: string; last_used_at?: string };

/** The tokens and keys that people and agents manage themselves. */
export interface Tokens {
  list(workspaceId: string, page: { limit: number; offset: number }): Promise<TokenInfo[]>;
  mint(workspaceId: string, createdBy: string): Promise<string>;
  revoke(workspaceId: string, tokenId: string): Promise<void>;
  listKeys(): Promise<KeyInfo[]>;
  mintKey(name: string, createdBy: string, address: string): Promise<{ id: string; prefix: string; token: string }>;
  revokeKey(id: string): Promise<void>;
}

type Deps = Pick<Base, "db"> & {
  credentials: Credentials;
  workspaces: Workspaces;
  rateLimiter: RateLimiter;
  events: Events;
};

export function createTokens({ db, credentials, workspaces, rateLimiter, events }: Deps): Tokens {
  async function revoke(filter: CredentialFilter): Promise<void> {
    if ((await db.write((tx) => credentials.revoke(tx, filter))) === 0)
      throw notFound("token not found or already revoked");
  }

  return {
    async list(workspaceId, page) {
      await workspaces.require(workspaceId);
      const live = await credentials.live({ workspace_id: workspaceId }, page);
      return live.map(({ id, prefix, created_at, last_used_at }) => ({ id, prefix, created_at, last_used_at }));
    },
    mint: (workspaceId, createdBy) =>
      db.write(async (tx) => {
        await workspaces.require(workspaceId, tx.sql);
        const live = await credentials.live(
          { workspace_id: workspaceId },
          { limit: MAX_LIVE_TOKENS, offset: 0 },
          tx.sql,
        );
        if (live.length >= MAX_LIVE_TOKENS) {
          throw tooMany(`a workspace may have ${MAX_LIVE_TOKENS} live tokens; revoke one first`);
        }
        return (await credentials.mint(tx, { kind: "workspace", workspaceId, createdBy })).token;
      }),
    revoke: (workspaceId, tokenId) => revoke({ id: tokenId.toLowerCase(), workspace_id: workspaceId }),

    async listKeys() {
      const live = await credentials.live({ kind: "org" }, { limit: MAX_LISTED_KEYS, offset: 0 });
      return live.map(({ id, prefix, name, created_by, created_at, last_used_at }) => ({
        id,
        prefix,
        name: name || undefined,
        created_by,
        created_at,
        last_used_at: last_used_at ?? undefined,
      }));
    },
    async mintKey(name, createdBy, address) {
      const window = rateLimiter.hit(`org-keys:${address}`, 3600);
      if (window.count > KEYS_PER_HOUR) throw rateLimitExceeded(window);
      const key = await db.write((tx) => credentials.mint(tx, { kind: "org", name, createdBy }));
      events.announce("LIST_UPDATED", null, { list: "org_tokens" });
      return key;
    },
    async revokeKey(id) {
      await revoke({ id: id.toLowerCase(), kind: "org" });
      events.announce("LIST_UPDATED", null, { list: "org_tokens" });
    },
  };
}
