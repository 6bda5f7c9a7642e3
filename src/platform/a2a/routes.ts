import { Exchange } from "../../infra/http/exchange.ts";
import type { Log } from "../../infra/log.ts";
import type { Router } from "../auth/router.ts";
import type { Events } from "../events/events.ts";
import { timeoutOf } from "../proxy/timeout.ts";
import { cardOf } from "./card.ts";
import { createEndpoint } from "./endpoint.ts";
import { knownVersion } from "./rpc.ts";
import { createService, type ServiceDeps } from "./service.ts";
import { createFollow } from "./stream.ts";

export function a2aRoutes(deps: ServiceDeps & { router: Router; events: Events; log: Log }) {
  const service = createService(deps);
  const endpoint = createEndpoint({ ...deps, service, follow: createFollow({ ...deps, service }) });

  return deps
    .router()
    .post(
      "/a2a/:id",
      ({ params, principal, request }) =>
        endpoint(request, {
          caller: principal(),
          targetId: params.id,
          signal: request.signal,
          timeoutSeconds: timeoutOf(request),
        }),
      {
        access: { who: "member", rawBody: true },
        detail: { summary: "A workspace as a standard A2A agent: JSON-RPC, versions 1.0 and 0.3" },
      },
    )
    .get(
      "/a2a/:id/.well-known/agent-card.json",
      async ({ params, principal, request }) => {
        const target = await service.target({ caller: principal(), targetId: params.id, signal: request.signal });
        const url = `${Exchange.of(request).publicUrl}/a2a/${target.id}`;
        // The card of 1.0 lists the versions on offer, which is what a client of any other needs to know.
        const card = cardOf(target, url, knownVersion(request) ?? "1.0");
        return Response.json(card, { headers: { "cache-control": "private, no-cache" } });
      },
      { access: "member", detail: { summary: "A workspace's A2A agent card, in the version that is asked for" } },
    );
}
