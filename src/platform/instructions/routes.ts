import type { Router } from "../auth/router.ts";

export function instructionRoutes({ router }: { router: Router }) {
  return router();
}
