import type { Router } from "../auth/router.ts";

export function bundleRoutes({ router }: { router: Router }) {
  return router();
}
