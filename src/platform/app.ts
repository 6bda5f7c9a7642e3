import type { Environment } from "../infra/environment.ts";
import type { Edge } from "../infra/http/edge.ts";
import { createApi } from "./api.ts";
import { routeTable } from "./auth/router.ts";
import { isForOtherTenant } from "./auth/tenant.ts";
import type { Base } from "./base.ts";
import { createFeatures, type Overrides } from "./features.ts";

export type { Overrides };

export async function createApp(base: Base, env: Environment, overrides: Overrides) {
  let listening: Edge;
  const features = await createFeatures(base, env, overrides, () => listening);
  const { settings, log, loops, backend, tasks, links, lifecycle, metrics } = features;
  const api = createApi(features);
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

    async start(edge: Edge): Promise<void> {
      listening = edge;
      log.debug("agents are launched by this provisioner", { provisioner: backend.name });
      recovering = tasks.recover().then(() => {
        recovering = null;
      });
      await recovering;
      loops.start();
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
