import type { Router } from "../auth/router.ts";

export function memoryRoutes({ router }: { router: Router }) {
  return router();
}
