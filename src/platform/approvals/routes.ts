import type { Router } from "../auth/router.ts";

export function approvalRoutes({ router }: { router: Router }) {
  return router();
}
