import type { Router } from "../auth/router.ts";

export function terminalRoutes({ router }: { router: Router }) {
  return router();
}
