import type { Router } from "../auth/router.ts";

export function a2aRoutes({ router }: { router: Router }) {
  return router();
}
