import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { Allowlist, InstalledPlugin, InstallPlugin, PluginInfo, SetAllowlist } from "../../protocol/plugin.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { supports } from "./manifest.ts";
import type { Plugins } from "./plugins.ts";
import { SCHEMES } from "./source.ts";

interface Deps {
  router: Router;
  plugins: Plugins;
  workspaces: Workspaces;
}

export function pluginRoutes({ router, plugins, workspaces }: Deps) {
  const offeredFor = (runtime: string | undefined): PluginInfo[] =>
    plugins.registry.list().filter((info) => !runtime || supports(info, runtime));

  return router()
    .get("/plugins", ({ query }) => offeredFor(query.runtime), {
      access: "member",
      query: t.Object({ runtime: t.Optional(t.String()) }),
      response: t.Array(PluginInfo),
      detail: { summary: "List the plugins in this server's registry" },
    })
    .get("/plugins/sources", () => ({ schemes: SCHEMES }), {
      access: "member",
      detail: { summary: "List the kinds of source that plugins can be installed from" },
    })
    .get("/workspaces/:id/plugins", ({ params }) => plugins.installed(params.id), {
      access: "self",
      response: t.Array(InstalledPlugin),
      detail: { summary: "List a workspace's plugins" },
    })
    .get(
      "/workspaces/:id/plugins/available",
      async ({ params }) => offeredFor((await workspaces.require(params.id)).runtime),
      {
        access: "self",
        response: t.Array(PluginInfo),
        detail: { summary: "List the registry's plugins that suit a workspace's runtime" },
      },
    )
    .get(
      "/workspaces/:id/plugins/compatibility",
      async ({ params, query: { runtime } }) => {
        const installed = await plugins.installed(params.id);
        const compatible = installed.filter((info) => supports(info, runtime));
        const incompatible = installed.filter((info) => !supports(info, runtime));
        return { target_runtime: runtime, compatible, incompatible, all_compatible: incompatible.length === 0 };
      },
      {
        access: "self",
        query: t.Object({ runtime: t.String({ minLength: 1 }) }),
        detail: { summary: "Tell which of a workspace's plugins would suit another runtime" },
      },
    )
    .post(
      "/workspaces/:id/plugins",
      async ({ params, body, caller, request }) => {
        Exchange.of(request).keepOpen();
        const { name, text } = await plugins.install(params.id, body, caller.kind === "admin");
        return { status: "installed", plugin: name, source: text };
      },
      {
        access: { who: "self", limit: plugins.settings.maxBodyBytes },
        body: InstallPlugin,
        detail: { summary: "Install a plugin in a workspace, in place of any other version of it" },
      },
    )
    .delete(
      "/workspaces/:id/plugins/:name",
      async ({ params }) => {
        await plugins.uninstall(params.id, params.name);
        return { status: "uninstalled", plugin: params.name };
      },
      { access: "admin", detail: { summary: "Remove a plugin, with the skills, hooks and rules that it brought" } },
    )
    .get(
      "/workspaces/:id/plugins/:name/download",
      async ({ params: { id, name }, query, caller, request }) => {
        Exchange.of(request).keepOpen();
        const { source, archive } = await plugins.download(id, { ...query, name }, caller.kind === "admin");
        return new Response(archive, {
          headers: {
            "content-type": "application/gzip",
            "content-disposition": `attachment; filename="${name}.tar.gz"`,
            "x-plugin-name": name,
            "x-plugin-source": source.text,
          },
        });
      },
      {
        access: "self",
        query: t.Object({ source: t.Optional(t.String()) }),
        detail: { summary: "Download a plugin as a gzipped tar, for an agent that installs it itself" },
      },
    )
    .get("/orgs/:id/plugins/allowlist", ({ params }) => plugins.allowlists.read(workspaceIdFrom(params.id)), {
      access: "admin",
      response: Allowlist,
      detail: { summary: "The plugins that a root workspace and all below it may install" },
    })
    .put(
      "/orgs/:id/plugins/allowlist",
      async ({ params, body }) => {
        const org_id = workspaceIdFrom(params.id);
        const names = await plugins.allowlists.replace(org_id, body);
        return { org_id, plugins: names, allow_all: names.length === 0 };
      },
      {
        access: "admin",
        body: SetAllowlist,
        detail: { summary: "Replace the plugins that a root workspace and all below it may install" },
      },
    );
}
