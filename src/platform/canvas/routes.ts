import { serveAsset, servePage } from "../../infra/http/assets.ts";
import { embeddedPath } from "../../infra/self.ts";
import type { Router } from "../auth/router.ts";

export function canvasRoutes({ router }: { router: Router }) {
  const folder = embeddedPath("canvas");
  const access = { who: "public", uncounted: true } as const;
  return router()
    .get("/", ({ request }) => servePage(folder, request), { access, detail: { summary: "The canvas" } })
    .get("/assets/:name", ({ params, request }) => serveAsset(folder, params.name, request), {
      access,
      detail: { summary: "A script, style sheet or image of the canvas" },
    });
}
