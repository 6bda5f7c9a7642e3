import { notFound } from "../../infra/errors.ts";
import { ASSET_HEADERS, PAGE_HEADERS, serveAsset } from "../../infra/http/assets.ts";
import { embeddedPath } from "../../infra/self.ts";
import type { Router } from "../auth/router.ts";

export function canvasRoutes({ router }: { router: Router }) {
  const folder = embeddedPath("canvas");
  const access = { who: "public", uncounted: true } as const;
  return router()
    .get(
      "/",
      async ({ request }) => {
        const page = await serveAsset(folder, "index.html", request, PAGE_HEADERS);
        if (!page) throw notFound("the canvas is not built; run `make build`");
        return page;
      },
      { access, detail: { summary: "The canvas" } },
    )
    .get(
      "/assets/:name",
      async ({ params, request }) => {
        const asset = params.name !== "index.html" && (await serveAsset(folder, params.name, request, ASSET_HEADERS));
        if (!asset) throw notFound("not found");
        return asset;
      },
      { access, detail: { summary: "A script, style sheet or image of the canvas" } },
    );
}
