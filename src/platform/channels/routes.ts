import type { Router } from "../auth/router.ts";

export function channelRoutes({ router }: { router: Router }) {
  return router();
}
