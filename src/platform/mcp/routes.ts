import type { Router } from "../auth/router.ts";

export function mcpRoutes({ router }: { router: Router }) {
  return router();
}
