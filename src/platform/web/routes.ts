import type { Router } from "../auth/router.ts";

export function webRoutes({ router }: { router: Router }) {
  return router();
}
