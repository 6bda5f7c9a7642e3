import type { AnyElysia } from "elysia";
import { unauthorized } from "../../infra/errors.ts";
import type { Router } from "../auth/router.ts";
import type { ApiDocument } from "./document.ts";

export function openApiRoutes({ router, api }: { router: Router; api(): AnyElysia }) {
  let described: Promise<ApiDocument> | undefined;
  const document = (): Promise<ApiDocument> =>
    (described ??= import("./document.ts").then(({ describeApi }) => describeApi(api())));

  return router()
    .get("/openapi.json", async () => Response.json(await document()), {
      access: "admin",
      detail: { summary: "This API, as an OpenAPI 3.1 document" },
    })
    .get(
      "/docs",
      async ({ caller, request }) => {
        if (caller.kind === "admin") return (await import("./page.ts")).referencePage(await document());
        const isBrowser = caller.kind === "anonymous" && request.headers.get("accept")?.includes("text/html");
        if (!isBrowser) throw unauthorized("admin auth required");
        return new Response(null, {
          status: 302,
          headers: { location: "/?return_to=/docs", "cache-control": "no-store" },
        });
      },
      // For admins alone, but the guard would show a signed-out browser an error in place of the sign-in.
      { access: "optional", detail: { summary: "The reference page of this API", hide: true } },
    );
}
