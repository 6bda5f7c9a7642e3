import { type Environment, environmentReader } from "../infra/environment.ts";
import type { Edge } from "../infra/http/edge.ts";
import { routeTable } from "../infra/http/routing.ts";
import { createApi } from "./api.ts";
import { isForOtherTenant } from "./auth/tenant.ts";
import type { Base } from "./base.ts";
import type { Membership } from "./cluster/membership.ts";
import { createFeatures, type Overrides } from "./features.ts";

export async function createApp(base: Base, env: Environment, overrides: Overrides) {
  let listening: Edge;
  const features = await createFeatures(base, env, overrides, () => listening);
  const { settings, log, loops, cluster, vault, backend, tasks, links, lifecycle, metrics } = features;
  const api = createApi(features);
  const terms = {
    ADMIN_TOKEN: features.adminToken.id,
    AUDIT_LEDGER_SALT: vault.fingerprint(`salt ${environmentReader(env).text("AUDIT_LEDGER_SALT")}`),
    MOLECULE_PROVISIONER: backend.name,
  };
  let recovering: Promise<void> | null = null;

  function handle(request: Request): Response | Promise<Response> {
    // A task admitted during the recovery would be taken for one that the last run left behind.
    if (recovering) return recovering.then(() => handle(request));
    return isForOtherTenant(request, settings.orgId) ? new Response(null, { status: 404 }) : api.fetch(request);
  }

  return {
    ...features,
    routes: routeTable(api),
    handle,
    observe: metrics.observe,

    async start(edge: Edge, join: Membership["join"]): Promise<void> {
      listening = edge;
      log.debug("agents are launched by this provisioner", { provisioner: backend.name });
      recovering = join(vault, terms).then(async () => {
        // Among several servers, this is the leader's work.
        if (!cluster.shared) await tasks.recover();
        recovering = null;
      });
      await recovering;
      loops.start(cluster);
    },

    async stop(): Promise<void> {
      await loops.stop();
      await features.channels.stop();
      tasks.stop();
      await links.stop();
      await lifecycle.stop();
      await features.memories.stop();
    },
  };
}

export type App = Awaited<ReturnType<typeof createApp>>;
