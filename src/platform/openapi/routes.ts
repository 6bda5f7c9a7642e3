import type { Router } from "../auth/router.ts";

export function openApiRoutes({ router }: { router: Router }) {
  return router();
}
