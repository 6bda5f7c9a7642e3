import { t } from "elysia";
import { forbidden, Refusal } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { tailOf } from "../../infra/launchers/console-file.ts";
import { Nullable } from "../../protocol/schema.ts";
import { KIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import type { Router } from "../auth/router.ts";
import type { RebuildDeps } from "../orgs/origins.ts";
import { createRefresh } from "../templates/refresh.ts";
import { isExternal } from "../workspaces/row.ts";
import { MAX_TAIL_BYTES } from "./launcher.ts";
import type { Lifecycle } from "./lifecycle.ts";

const MAX_CONSOLE_BYTES = 256 * KIB;

const Flag = t.Optional(t.Boolean());
const Text = t.Optional(Nullable(t.String()));

interface Deps extends RebuildDeps {
  router: Router;
  lifecycle: Lifecycle;
  backend: Backend;
}

function shortened(tail: string): string {
  const bytes = Buffer.from(tail);
  return bytes.length > MAX_TAIL_BYTES ? `...(truncated)...\n${tailOf(bytes, MAX_TAIL_BYTES)}` : tail;
}

export function controlRoutes(deps: Deps) {
  const { router, lifecycle, workspaces, backend } = deps;
  const refreshFor = createRefresh(deps);

  return router()
    .post(
      "/workspaces/:id/restart",
      async ({ params, body, query, caller }) => {
        if (caller.kind !== "admin" && (body.template || body.apply_template || body.rebuild_config)) {
          throw forbidden("only an admin may apply a template");
        }
        const refresh = await refreshFor(params.id, body);
        const reset_session = Boolean(body.reset || query.reset);
        const options = { reset: reset_session, byAdmin: caller.kind === "admin", prepare: refresh?.write };
        if (!(await lifecycle.restart(params.id, options))) return { status: "noop" };
        const warnings = refresh?.warnings.length ? refresh.warnings : undefined;
        return { status: "provisioning", config_dir: refresh?.source ?? "existing-volume", reset_session, warnings };
      },
      {
        access: "self",
        query: t.Object({ reset: Flag }),
        body: t.Object({ reset: Flag, template: Text, apply_template: Flag, rebuild_config: Flag }),
        detail: { summary: "Restart a workspace's agent, if asked with a template's files or no conversations" },
      },
    )
    .post(
      "/workspaces/:id/pause",
      async ({ params }) => ({ status: "paused", paused_count: await lifecycle.pause(params.id) }),
      { access: "admin", detail: { summary: "Pause a workspace and its team" } },
    )
    .post(
      "/workspaces/:id/resume",
      async ({ params }) => ({ status: "provisioning", resumed_count: await lifecycle.resume(params.id) }),
      { access: "admin", detail: { summary: "Resume a workspace and its team" } },
    )
    .post(
      "/workspaces/:id/hibernate",
      async ({ params, query }) => {
        await lifecycle.hibernate(params.id, query.force ?? false);
        return { status: "hibernated" };
      },
      {
        access: "self",
        query: t.Object({ force: Flag }),
        detail: { summary: "Stop a workspace's agent until its next message" },
      },
    )
    .get(
      "/workspaces/:id/console",
      async ({ params }) => {
        if (isExternal(await workspaces.require(params.id)) || !backend.launches) {
          throw new Refusal(501, "this server did not launch the agent, so it has none of its output");
        }
        const output = await backend.output(params.id, MAX_CONSOLE_BYTES).catch((cause: unknown) => {
          throw new Refusal(502, `the ${backend.name} provisioner could not supply the output`, {}, { cause });
        });
        return { output };
      },
      { access: "admin", detail: { summary: "The end of an agent's output" } },
    )
    .post(
      "/admin/workspaces/:id/bootstrap-failed",
      async ({ params, body }) => {
        const row = await workspaces.require(params.id);
        const error = truncate(body.error?.trim() || "the agent failed to start", 2000);
        const failure = { error, log_tail: shortened(body.log_tail ?? ""), source: "bootstrap_watcher" };
        // An agent that a restart has dismissed ends while its successor is starting.
        const isCurrent = (body.generation ?? row.generation) === row.generation;
        const changed = isCurrent && row.status === "provisioning" && (await lifecycle.fail(row, failure));
        return changed ? { ok: true } : { ok: true, no_change: true };
      },
      {
        access: "admin",
        body: t.Object({ error: Text, log_tail: Text, generation: t.Optional(t.Integer()) }),
        detail: { summary: "Report that a workspace's agent could not start" },
      },
    );
}
