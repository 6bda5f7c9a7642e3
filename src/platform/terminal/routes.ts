import { t } from "elysia";
import { notFound, unavailable } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { requireKnownOrigin } from "../auth/browser.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Links } from "../link/links.ts";
import type { OpenShell } from "../link/shells.ts";
import { isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type SocketDeps, terminalSocket } from "./socket.ts";

const HOW_TO_SHARE = "run `molecule agent` with --share-terminal";

type Deps = SocketDeps &
  Pick<Base, "settings" | "log"> & { router: Router; workspaces: Workspaces; links: Links; backend: Backend };

export function terminalRoutes(deps: Deps) {
  const { router, workspaces, links, backend, settings, log } = deps;

  async function shellOf(row: WorkspaceRow): Promise<OpenShell> {
    const agent = await links.agentOf(row.id);
    if (agent?.offers("terminal")) return agent.shell;
    if (agent) throw unavailable(`this workspace's machine does not share a terminal; ${HOW_TO_SHARE}`);
    if (!isServing(row.status) && (backend.launches || isExternal(row))) {
      throw notFound(`the workspace is not running: it is ${row.status}`);
    }
    const shell = isExternal(row) ? undefined : backend.shell?.bind(backend, row.id);
    if (!shell) throw unavailable(`no backend of this server can open a shell in this workspace; ${HOW_TO_SHARE}`);
    return shell;
  }

  return router().get(
    "/workspaces/:id/terminal",
    async ({ params, query, request, principal }) => {
      if (request.headers.has("origin")) requireKnownOrigin(request, settings);
      const row = await workspaces.require(params.id);
      const { credentialId } = principal();
      const exchange = Exchange.of(request);
      exchange.upgrade(terminalSocket(deps, { open: await shellOf(row), credentialId, resizes: query.resize === "1" }));
      log.info("a terminal was opened", { workspace: row.name, by: exchange.who });
    },
    {
      access: "admin",
      query: t.Object({
        resize: t.Optional(
          t.String({ description: "With `1`, binary frames are input and text frames `{cols, rows}`" }),
        ),
      }),
      detail: { summary: "A shell in the workspace, over a WebSocket", "x-mcp": false },
    },
  );
}
