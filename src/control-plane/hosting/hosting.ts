import { sameSecret } from "../../infra/digest.ts";
import { unavailable } from "../../infra/errors.ts";
import { bearerIn } from "../../infra/http/bearer.ts";
import type { Edge } from "../../infra/http/edge.ts";
import type { TenantBackend, TenantPlace } from "../../infra/launchers/tenant.ts";
import { takingTurns } from "../../infra/turns.ts";
import { TENANT_TOKEN_HEADER } from "../../protocol/hosting.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import { type Orgs, orgNotFound } from "../orgs/orgs.ts";
import { chooseBackend } from "./backend.ts";
import { type Controls, createControls, SHOULD_RUN, shouldRun } from "./controls.ts";
import { forwardTo } from "./forward.ts";
import { createKeys, type Keys } from "./keys.ts";
import { readHostingSettings } from "./settings.ts";
import { createSupervisor } from "./supervisor.ts";
import { notRunning } from "./tenant.ts";
import { createWorkspaces, type Workspaces } from "./workspaces.ts";

export const CONFIG_PATH = "/cp/tenants/config";

export interface Instance {
  /** Null until the tenant runs. */
  ip: string | null;
  region: string;
}

/**
 * Runs a tenant for every org that is neither `awaiting_payment` nor being erased (`erasure_step`), and moves its
 * `status` on from `provisioning` to `running`, or to `failed` with an `error`.
 */
export interface Hosting extends Controls {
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

  return {
    ...createControls({
      ...deps,
      supervisor,
      inTurn,
      wake,
      forgetPlace: (orgId) => void places.delete(orgId),
      backendName: () => backend?.name ?? "",
    }),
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
