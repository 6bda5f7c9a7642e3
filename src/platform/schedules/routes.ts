import type { Router } from "../auth/router.ts";

export function scheduleRoutes({ router }: { router: Router }) {
  return router();
}
