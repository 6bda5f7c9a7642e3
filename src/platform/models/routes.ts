import { t } from "elysia";
import { ModelSettings, SaveProvider } from "../../protocol/models.ts";
import type { Router } from "../auth/router.ts";
import { toProvider } from "./connection.ts";
import type { Models } from "./models.ts";

interface Deps {
  router: Router;
  models: Models;
}

export function modelRoutes({ router, models: { providers, settings } }: Deps) {
  return router()
    .get("/settings/providers", async () => (await providers.list()).map(toProvider), {
      access: "admin",
      detail: { summary: "List the model providers" },
    })
    .put(
      "/settings/providers/:name",
      async ({ params, body }) => {
        await providers.save(params.name, body);
        return { status: "saved" };
      },
      { access: "admin", body: SaveProvider, detail: { summary: "Connect or change a model provider" } },
    )
    .delete(
      "/settings/providers/:name",
      async ({ params }) => {
        await providers.remove(params.name);
        return { status: "deleted" };
      },
      { access: "admin", detail: { summary: "Disconnect a model provider" } },
    )
    .get("/settings/models", () => settings.read(), {
      access: "admin",
      detail: { summary: "The default model, aliases, prices and context windows" },
    })
    .put("/settings/models", ({ body }) => settings.change(body), {
      access: "admin",
      body: t.Partial(ModelSettings),
      detail: { summary: "Change the model settings that are given" },
    });
}
