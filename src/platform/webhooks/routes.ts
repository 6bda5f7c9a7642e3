import type { Router } from "../auth/router.ts";

export function webhookRoutes({ router }: { router: Router }) {
  return router();
}
