import type { Router } from "../auth/router.ts";
import type { Settings } from "../settings.ts";
import { forward } from "./proxy.ts";

const UNDER_CP = /^https?:\/\/[^/]*\/+cp([/?%]|$)/;

/** A hook and not a route: the guard would show the cookie to the control plane before the path had been judged. */
export function hostedRoutes({ router, settings }: { router: Router; settings: Settings }) {
  const routes = router();
  const upstream = settings.controlPlane;
  if (upstream) {
    routes.onRequest(async ({ request }) =>
      UNDER_CP.test(request.url) ? await forward(request, upstream, settings) : undefined,
    );
  }
  return routes;
}
