import { sameSecret } from "../../infra/digest.ts";
import { conflict, unavailable } from "../../infra/errors.ts";
import { bearerIn } from "../../infra/http/bearer.ts";
import type { Edge } from "../../infra/http/edge.ts";
import type { TenantBackend, TenantPlace } from "../../infra/launchers/tenant.ts";
import { takingTurns } from "../../infra/turns.ts";
import { TENANT_TOKEN_HEADER } from "../../protocol/hosting.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import { type Orgs, orgNotFound } from "../orgs/orgs.ts";
import { chooseBackend } from "./backend.ts";
import { forwardTo } from "./forward.ts";
import { createKeys, type Keys } from "./keys.ts";
import { readHostingSettings } from "./settings.ts";
import { createSupervisor } from "./supervisor.ts";
import { notRunning } from "./tenant.ts";
import { createWorkspaces, type Workspaces } from "./workspaces.ts";

export const CONFIG_PATH = "/cp/tenants/config";

const SHOULD_RUN = ["provisioning", "running"] as const;
const STOPPED = "the operator has stopped this org";
const LOG_TAIL_BYTES = 16 * KIB;

export interface Instance {
  /** Null until the tenant runs. */
  ip: string | null;
  region: string;
}

export interface TenantState {
  slug: string;
  instance_status: Org["status"] | "stopped";
  error?: string;
}

/**
 * Runs a tenant for every org that is neither `awaiting_payment` nor being erased (`erasure_step`), and moves its
 * `status` on from `provisioning` to `running`, or to `failed` with an `error`.
 */
export interface Hosting {
  keys: Keys;
  workspaces: Workspaces;
  /** An org was created or paid for. Called after the commit. */
  wake(): void;
  /** Answers a request, or a WebSocket, for `<slug>.<APP_DOMAIN>`. There may be no such org. */
  forward(request: Request, slug: string): Promise<Response>;
  /** The id of the org whose tenant made this request. The guard asks it on routes that admit `tenant`. */
  identify(request: Request): Promise<string | null>;
  instance(org: Org): Promise<Instance>;
  workspaceCount(org: Org): Promise<number>;
  /** A stop lasts until a start or a redeploy, over restarts of the control plane too. */
  control(org: Org, action: "stop" | "start" | "redeploy"): Promise<TenantState>;
  diagnose(org: Org): Promise<TenantState & { backend: string; healthy: boolean; log_tail: string }>;
  /** Removes the org's workspaces, then its tenant, data and secrets. Safe to repeat; throws if anything is left. */
  erase(org: Org): Promise<void>;
  start(edge: Edge): Promise<void>;
  stop(): Promise<void>;
}

export async function createHosting(base: Base & { orgs: Orgs }): Promise<Hosting> {
  const { db, log, loops, settings, orgs } = base;
  const terms = readHostingSettings(base.env);
  const stopper = new AbortController();
  const places = new Map<string, TenantPlace>();
  const inTurn = takingTurns();
  let backend: TenantBackend | undefined;

  const placeOf = (orgId: string): TenantPlace =>
    places.getOrInsertComputed(orgId, () => {
      if (!backend) throw unavailable("the control plane is still starting");
      return backend.place(orgId);
    });
  const keys = createKeys(base);
  const deps = { ...base, terms, keys, placeOf, stopping: stopper.signal };
  const supervisor = createSupervisor(deps);
  const shouldRun = (org: Org): boolean => SHOULD_RUN.some((one) => one === org.status) && !org.erasure_step;

  const wake = loops.every("tenants", 5000, async () => {
    if (terms.provisioner === "none") return;
    const rows = db.read.selectFrom("orgs").select("id").where("status", "in", SHOULD_RUN);
    const wanted = new Set((await rows.where("erasure_step", "is", null).execute()).map(({ id }) => id));
    for (const id of wanted.symmetricDifference(new Set(supervisor.running()))) {
      // Read again in its turn, since an operator's stop or an erasure may have come first.
      inTurn(id, async () => {
        const org = await orgs.byId(id);
        if (org && shouldRun(org) && !stopper.signal.aborted) supervisor.run(org);
        else await supervisor.halt(id);
      }).catch((error: unknown) => log.error("could not start or stop a tenant", { org: id, error }));
    }
  });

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
    keys,
    workspaces: createWorkspaces({ ...deps, supervisor }),
    wake,

    async forward(request, slug) {
      const org = await orgs.find(slug);
      if (!org || org.erasure_step) throw orgNotFound();
      const url = await supervisor.tenantOf(org.id)?.healthy;
      if (!url) throw notRunning();
      return forwardTo(url, request);
    },

    async identify(request) {
      const bearer = bearerIn(request.headers);
      if (new URL(request.url).pathname === CONFIG_PATH) {
        const orgId = bearer && (await keys.orgOf(bearer));
        return orgId && orgId === request.headers.get("x-molecule-org-id") ? orgId : null;
      }
      const token = request.headers.get(TENANT_TOKEN_HEADER);
      return token && sameSecret(settings.provisionSecret, bearer) ? keys.orgOf(token) : null;
    },

    async instance({ id }) {
      const url = supervisor.tenantOf(id)?.url();
      return { ip: url ? new URL(url).hostname : null, region: terms.region };
    },

    async workspaceCount({ id }) {
      const listed = await supervisor
        .tenantOf(id)
        ?.call("GET", "/workspaces")
        .catch(() => null);
      if (Array.isArray(listed)) return listed.length;
      return (await db.read.selectFrom("hosted_workspaces").select("id").where("org_id", "=", id).execute()).length;
    },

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
      return { ...(await stateOf(org)), backend: backend?.name ?? "", healthy, log_tail };
    },

    erase: ({ id }) =>
      inTurn(id, async () => {
        await takeDown(id);
        await placeOf(id).erase();
        await db.write(async ({ sql }) => {
          await sql.deleteFrom("hosted_workspaces").where("org_id", "=", id).execute();
          await sql.deleteFrom("tenants").where("org_id", "=", id).execute();
        });
        places.delete(id);
      }),

    async start(edge) {
      // No tenant runs yet, and what made one fail may have been mended since.
      await db.write(({ sql }) =>
        sql
          .updateTable("orgs")
          .set({ status: "provisioning", error: null })
          .where("status", "in", ["running", "failed"])
          .where("id", "not in", sql.selectFrom("tenants").select("org_id").where("stopped", "=", 1))
          .execute(),
      );
      backend = await chooseBackend(deps, edge.url);
      if (terms.provisioner === "none") log.warn("no tenant is launched, since MOLECULE_PROVISIONER is none");
      else if (!settings.provisionSecret) log.warn("tenants can launch no agents until PROVISION_SHARED_SECRET is set");
    },

    async stop() {
      stopper.abort();
      await Promise.all(supervisor.running().map(supervisor.halt));
      backend?.close();
    },
  };
}
