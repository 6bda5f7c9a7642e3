import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { ModelSettings, SaveProvider } from "../../protocol/models.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { toProvider } from "./connection.ts";
import type { Models } from "./models.ts";
import { probe } from "./probe.ts";

interface Deps {
  router: Router;
  models: Models;
  workspaces: Workspaces;
}

export function modelRoutes({ router, workspaces, models: { providers, settings, meter, gateway } }: Deps) {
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
    .post("/settings/providers/:name/test", async ({ params }) => probe(await providers.require(params.name)), {
      access: "admin",
      detail: { summary: "Try a provider's address and key, and list its models" },
    })
    .post(
      "/settings/providers/:name/try",
      async ({ params, body }) => probe(await providers.candidate(params.name, body)),
      {
        access: "admin",
        body: SaveProvider,
        detail: { summary: "Try an address and key as a provider's, without saving them" },
      },
    )
    .get("/settings/models", () => settings.read(), {
      access: "admin",
      detail: { summary: "The default model, aliases, prices and context windows" },
    })
    .put("/settings/models", ({ body }) => settings.change(body), {
      access: "admin",
      body: t.Partial(ModelSettings),
      detail: { summary: "Change the model settings that are given" },
    })
    .get(
      "/workspaces/:id/metrics",
      async ({ params }) => {
        await workspaces.require(params.id);
        return meter.today(params.id);
      },
      { access: "self", detail: { summary: "A workspace's model calls, tokens and cost in the current UTC day" } },
    )
    .post(
      "/workspaces/:id/llm/:provider/*",
      ({ params, request }) => {
        Exchange.of(request).keepOpen();
        return gateway({ workspaceId: params.id, provider: params.provider, path: params["*"], request });
      },
      {
        access: { who: "own", apiKeyHeader: true, rawBody: true },
        detail: { summary: "Call a model through the gateway, in the provider's own format" },
      },
    );
}
