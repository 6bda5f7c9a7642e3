import type { Router } from "../auth/router.ts";

export function checkpointRoutes({ router }: { router: Router }) {
  return router();
}
