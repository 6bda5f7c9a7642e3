import type { Router } from "../auth/router.ts";

export function pluginRoutes({ router }: { router: Router }) {
  return router();
}
