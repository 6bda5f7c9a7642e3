import { t } from "elysia";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest, forbidden, unavailable } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { AgentConfig, OptionalTool } from "../../protocol/agent-config.ts";
import { MIB } from "../../protocol/sizes.ts";
import { Page, RelayedRequest, SearchResults } from "../../protocol/web.ts";
import type { Router } from "../auth/router.ts";
import type { Dial } from "../delivery/dial.ts";
import { type AddressGuard, createAddressGuard, type Resolver } from "../registry/address-guard.ts";
import type { Secrets } from "../secrets/secrets.ts";
import type { Settings } from "../settings.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { relay } from "./mcp-relay.ts";
import { createSend, withinTime } from "./outbound.ts";
import { search } from "./search.ts";

const SECONDS = 30;

interface Deps {
  router: Router;
  env: Environment;
  settings: Settings;
  workspaces: Workspaces;
  secrets: Secrets;
  addressGuard: AddressGuard;
  resolve: Resolver;
  dial: Dial;
}

/** What the server fetches on an agent's behalf. */
export function webRoutes({ router, env, settings, workspaces, secrets, addressGuard, resolve, dial }: Deps) {
  const searchUrl = environmentReader(env).url("MOLECULE_SEARCH_URL", ["http", "https"]);
  const closed = { settings: { ...settings, agentAllowRanges: [] }, resolve, ownPort: () => settings.port };
  const sendPublic = createSend(createAddressGuard(closed), dial, "only public addresses can be fetched");
  const sendMcp = createSend(
    addressGuard,
    dial,
    "its address is not public; list its range in MOLECULE_AGENT_ALLOW_CIDRS, or let the agent run code",
  );

  async function configOf(id: string, request: Request, tool?: OptionalTool): Promise<AgentConfig> {
    await workspaces.require(id);
    const { config } = readAgentConfig(await workspaces.folders.read(id));
    if (tool && !config.tools.includes(tool)) throw forbidden(`${tool} is not listed under tools in config.yaml`);
    Exchange.of(request).keepOpen();
    return config;
  }

  return router()
    .post(
      "/workspaces/:id/web/search",
      async ({ params, body: { query }, request }) => {
        const { max_search_results: limit } = await configOf(params.id, request, "web_search");
        if (!searchUrl) throw unavailable("there is no search server; set MOLECULE_SEARCH_URL");
        if (query.trim() === "") throw badRequest("the query is empty");
        const time = { what: "the search server's answer", seconds: SECONDS, request };
        return withinTime(time, (signal) => search(searchUrl, query, limit, signal));
      },
      {
        access: "own",
        body: t.Object({ query: t.String({ maxLength: 2000 }) }),
        response: SearchResults,
        detail: { summary: "Search the web, for a workspace whose config lists web_search" },
      },
    )
    .post(
      "/workspaces/:id/web/fetch",
      async ({ params, body, request }) => {
        await configOf(params.id, request, "web_fetch");
        const { fetchPage } = await import("./fetch-page.ts");
        const time = { what: "the page", seconds: SECONDS, request };
        return withinTime(time, (signal) => fetchPage(sendPublic, body.url, signal));
      },
      {
        access: "own",
        body: t.Object({ url: t.String() }),
        response: Page,
        detail: { summary: "Read a public page as text, for a workspace whose config lists web_fetch" },
      },
    )
    .post(
      "/workspaces/:id/web/relay",
      async ({ params: { id }, body, request }) => {
        const { mcp_servers: servers } = await configOf(id, request);
        return relay(body, { send: sendMcp, servers, secrets: await secrets.values(id), signal: request.signal });
      },
      {
        access: { who: "own", limit: 16 * MIB },
        body: RelayedRequest,
        detail: { summary: "Send a request to one of the MCP servers in the workspace's config" },
      },
    );
}
