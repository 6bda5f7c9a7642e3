import type { Router } from "../auth/router.ts";

export function auditRoutes({ router }: { router: Router }) {
  return router();
}
