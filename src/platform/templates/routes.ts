import type { Router } from "../auth/router.ts";

export function templateRoutes({ router }: { router: Router }) {
  return router();
}
