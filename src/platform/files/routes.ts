import type { Router } from "../auth/router.ts";

export function fileRoutes({ router }: { router: Router }) {
  return router();
}
