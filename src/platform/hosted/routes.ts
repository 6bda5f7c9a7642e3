import type { Router } from "../auth/router.ts";

export function hostedRoutes({ router }: { router: Router }) {
  return router();
}
