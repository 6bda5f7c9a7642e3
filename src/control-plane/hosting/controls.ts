import { conflict } from "../../infra/errors.ts";
import type { TenantPlace } from "../../infra/launchers/tenant.ts";
import type { InTurn } from "../../infra/turns.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import { type Orgs, orgNotFound } from "../orgs/orgs.ts";
import type { Keys } from "./keys.ts";
import type { Supervisor } from "./supervisor.ts";

export const SHOULD_RUN = ["provisioning", "running"] as const;
const STOPPED = "the operator has stopped this org";
const LOG_TAIL_BYTES = 16 * KIB;

export interface TenantState {
  slug: string;
  instance_status: Org["status"] | "stopped";
  error?: string;
}

/** What an operator, or an erasure, does to one tenant. */
export interface Controls {
  /** A stop lasts until a start or a redeploy, over restarts of the control plane too. */
  control(org: Org, action: "stop" | "start" | "redeploy"): Promise<TenantState>;
  diagnose(org: Org): Promise<TenantState & { backend: string; healthy: boolean; log_tail: string }>;
  /** Removes the org's workspaces, then its tenant, data and secrets. Safe to repeat; throws if anything is left. */
  erase(org: Org): Promise<void>;
}

type Deps = Pick<Base, "db"> & {
  orgs: Orgs;
  keys: Keys;
  supervisor: Supervisor;
  /** By org: the one in which its tenant starts and stops. */
  inTurn: InTurn;
  wake(): void;
  placeOf(orgId: string): TenantPlace;
  forgetPlace(orgId: string): void;
  backendName(): string;
};

export function shouldRun(org: Org): boolean {
  return SHOULD_RUN.some((one) => one === org.status) && !org.erasure_step;
}

export function createControls(deps: Deps): Controls {
  const { db, orgs, keys, supervisor, inTurn, wake, placeOf, forgetPlace, backendName } = deps;

  async function stateOf({ id, slug }: Org): Promise<TenantState> {
    const org = await orgs.byId(id);
    if (!org) throw orgNotFound();
    const row = await db.read.selectFrom("tenants").select("stopped").where("org_id", "=", id).executeTakeFirst();
    if (row?.stopped) return { slug, instance_status: "stopped" };
    return { slug, instance_status: org.status, error: org.error ?? undefined };
  }

  async function takeDown(orgId: string): Promise<void> {
    await supervisor.halt(orgId);
    // Once more, for what an earlier run has left, and so that a failure is thrown.
    await placeOf(orgId).stop();
  }

  return {
    control: (named, action) =>
      inTurn(named.id, async () => {
        const org = await orgs.byId(named.id);
        if (!org || org.erasure_step) throw orgNotFound();
        if (org.status === "awaiting_payment") throw conflict("this org has no server until it is paid for");
        if (action === "start" && shouldRun(org)) return stateOf(org);
        await keys.of(org.id);
        await takeDown(org.id);
        const stops = action === "stop";
        await db.write(async (tx) => {
          await tx.sql
            .updateTable("tenants")
            .set({ stopped: Number(stops) })
            .where("org_id", "=", org.id)
            .execute();
          await orgs.update(tx, org.id, { status: stops ? "failed" : "provisioning", error: stops ? STOPPED : null });
          tx.afterCommit(wake);
        });
        return stateOf(org);
      }),

    async diagnose(org) {
      const health = supervisor.tenantOf(org.id)?.call("GET", "/health");
      const healthy = Boolean(await health?.catch(() => null));
      const log_tail = await placeOf(org.id).output(LOG_TAIL_BYTES);
      return { ...(await stateOf(org)), backend: backendName(), healthy, log_tail };
    },

    erase: ({ id }) =>
      inTurn(id, async () => {
        await takeDown(id);
        await placeOf(id).erase();
        await db.write(async ({ sql }) => {
          await sql.deleteFrom("hosted_workspaces").where("org_id", "=", id).execute();
          await sql.deleteFrom("tenants").where("org_id", "=", id).execute();
        });
        forgetPlace(id);
      }),
  };
}
