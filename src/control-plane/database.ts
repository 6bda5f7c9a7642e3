import type { Generated, Kysely, Selectable } from "kysely";
import { controlPlaneMigrations } from "../../migrations/control-plane/index.ts";
import { openDatabase } from "../infra/database/database.ts";
import type { Log } from "../infra/log.ts";
import type { HostingTables } from "./hosting/tables.ts";
import type { Settings } from "./settings.ts";

export const PLANS = ["free", "starter", "pro"] as const;
export const ROLES = ["owner", "member"] as const;
export type Plan = (typeof PLANS)[number];
export type Role = (typeof ROLES)[number];
export type OrgStatus = "awaiting_payment" | "provisioning" | "running" | "failed";
export type ErasureStep = "billing" | "infrastructure" | "database";

interface Ordered {
  seq: Generated<number>;
  id: string;
  created_at: string;
}

export interface Tables extends HostingTables {
  settings: { key: string; value: string };
  orgs: Ordered & {
    slug: string;
    name: string;
    plan: Plan;
    status: OrgStatus;
    /** Why the status is `failed`. */
    error: string | null;
    /** The step that an erasure has reached. Such an org is never launched again. */
    erasure_step: ErasureStep | null;
    stripe_customer_id: string | null;
    created_by: string;
    updated_at: string;
  };
  /** `id` is the provider's subject. */
  users: {
    id: string;
    email: string | null;
    email_verified: 0 | 1;
    accepted_terms: string | null;
    accepted_terms_at: string | null;
    created_at: string;
  };
  /** `id` is the hash of the cookie. */
  sessions: { id: string; user_id: string; expires_at: string };
  /** Without a `user_id`, an invitation to whoever signs in with `email`. */
  members: Ordered & { org_id: string; user_id: string | null; email: string | null; role: Role };
  partner_api_keys: Ordered & {
    name: string;
    key_hash: string;
    key_prefix: string;
    partner_id: string;
    org_id: string | null;
    /** A JSON list. */
    scopes: string;
    rate_limit: number;
    created_by: string;
    expires_at: string | null;
    revoked_at: string | null;
    last_used_at: string | null;
  };
}

export type Sql = Kysely<Tables>;
export type Org = Selectable<Tables["orgs"]>;

export interface Tx {
  sql: Sql;
  afterCommit(effect: () => void): void;
}

/** `infra`'s database, with its guarantees, over the control plane's tables. */
export interface Database {
  read: Sql;
  write<T>(work: (tx: Tx) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export async function openControlPlaneDatabase({ databaseUrl, dataDir }: Settings, log: Log): Promise<Database> {
  return (await openDatabase({
    url: databaseUrl,
    dataDir,
    log,
    schema: controlPlaneMigrations,
  })) as unknown as Database;
}
