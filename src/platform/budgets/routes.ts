import type { Router } from "../auth/router.ts";

export function budgetRoutes({ router }: { router: Router }) {
  return router();
}
