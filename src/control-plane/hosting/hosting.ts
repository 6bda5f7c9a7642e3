import type { Edge } from "../../infra/http/edge.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import type { Orgs } from "../orgs/orgs.ts";

export interface Instance {
  /** Null until the tenant runs. */
  ip: string | null;
  region: string;
}

/**
 * Runs a tenant for every org that is neither `awaiting_payment` nor being erased (`erasure_step`), and moves its
 * `status` on from `provisioning` to `running`, or to `failed` with an `error`.
 */
export interface Hosting {
  /** An org was created or paid for. Called after the commit. */
  wake(): void;
  /** Answers a request, or a WebSocket, for `<slug>.<APP_DOMAIN>`. There may be no such org. */
  forward(request: Request, slug: string): Promise<Response>;
  /** The id of the org whose tenant made this request. The guard asks it on routes that admit `tenant`. */
  identify(request: Request): Promise<string | null>;
  instance(org: Org): Promise<Instance>;
  workspaceCount(org: Org): Promise<number>;
  /** Removes the org's workspaces, then its tenant, data and secrets. Safe to repeat; throws if anything is left. */
  erase(org: Org): Promise<void>;
  start(edge: Edge): Promise<void>;
  stop(): Promise<void>;
}

export async function createHosting(_deps: Base & { orgs: Orgs }): Promise<Hosting> {
  return {
    wake() {},
    forward: async () => new Response(null, { status: 404 }),
    identify: async () => null,
    instance: async () => ({ ip: null, region: "local" }),
    workspaceCount: async () => 0,
    async erase() {},
    async start() {},
    async stop() {},
  };
}
