import { badRequest, conflict } from "../../../infra/errors.ts";
import { textPart } from "../../../protocol/a2a.ts";
import type { Workspace } from "../../../protocol/workspace.ts";
import type { Base } from "../../base.ts";
import { isOpen } from "../../delivery/row.ts";
import type { Tasks } from "../../delivery/tasks.ts";
import type { RouteDefinition } from "../../openapi/definitions.ts";
import { isExternal } from "../../workspaces/row.ts";
import { MAX_WAIT_SECONDS, USUAL_WAIT_SECONDS } from "../bridge/inbox-tools.ts";
import type { Args } from "../rpc.ts";
import { type AdminTool, type Calling, pathSegment, routeTool } from "./route-tool.ts";

const FRESH_SECONDS = 60;
const workspace_id = { type: "string" };

export type TailorDeps = Pick<Base, "clock"> & { tasks: Tasks };

const pathOf = (args: Args): string => `/workspaces/${pathSegment("workspace_id", args.workspace_id)}`;

function seconds(args: Args, name: string, usual: number): number {
  const value = args[name] ?? usual;
  if (typeof value !== "number" || value < 0) throw badRequest(`${name} must be a number of seconds`);
  return value;
}

function remoteState({ id, name, status, runtime, delivery_mode, url, last_heartbeat_at }: Workspace): object {
  return { id, name, status, runtime, delivery_mode, url, last_heartbeat_at };
}

/** The tools that a route brings: its own, and for a few routes a handier form or some further views. */
export function toolsOf(name: string, route: RouteDefinition, deps: TailorDeps): AdminTool[] {
  const plain = routeTool(name, route, name === "update_config" ? "config" : undefined);
  switch (name) {
    case "list_workspaces":
      return [plain, listRemoteAgents(plain)];
    case "get_workspace":
      return [plain, ...remoteAgentViews(deps)];
    case "chat_with_agent":
      return [{ ...plain, ...chat(deps) }];
    case "delete_workspace": {
      const { confirm: _, ...properties } = plain.properties;
      const run: AdminTool["run"] = (args, calling) => plain.run({ ...args, confirm: true }, calling);
      return [{ ...plain, description: "Delete a workspace and its whole team", properties, run }];
    }
    case "list_events": {
      const run: AdminTool["run"] = (args, { send }) =>
        send("GET", args.workspace_id ? `/events/${pathSegment("workspace_id", args.workspace_id)}` : "/events");
      return [{ ...plain, description: `${plain.description}, or one workspace's`, properties: { workspace_id }, run }];
    }
    default:
      return [plain];
  }
}

function listRemoteAgents(list: AdminTool): AdminTool {
  return {
    ...list,
    name: "list_remote_agents",
    description: "List the external workspaces, whose agents run elsewhere",
    run: async (args, calling) => ((await list.run(args, calling)) as Workspace[]).filter(isExternal).map(remoteState),
  };
}

function remoteAgentViews({ clock }: TailorDeps): AdminTool[] {
  const view = { properties: { workspace_id }, required: ["workspace_id"], effect: "reads" as const };
  const read = (args: Args, { send }: Calling): Promise<Workspace> => send("GET", pathOf(args)) as Promise<Workspace>;
  return [
    {
      ...view,
      name: "get_remote_agent_state",
      description: "An external workspace's status, and whether it is paused",
      async run(args, calling) {
        const found = await read(args, calling);
        const { id, status } = found;
        return { workspace_id: id, ...remoteState(found), paused: status === "paused", deleted: status === "removed" };
      },
    },
    {
      ...view,
      name: "get_remote_agent_setup_command",
      description: "The command and snippets that connect an external workspace's agent; they hold no token",
      run: (args, { send }) => send("GET", `${pathOf(args)}/external/connection`),
    },
    {
      ...view,
      name: "check_remote_agent_freshness",
      description: "Whether a workspace's agent has been heard from lately",
      properties: { workspace_id, threshold_seconds: { type: "number", description: `${FRESH_SECONDS} unless given` } },
      async run(args, calling) {
        const threshold_seconds = seconds(args, "threshold_seconds", FRESH_SECONDS);
        const { id, status, last_heartbeat_at } = await read(args, calling);
        const since = last_heartbeat_at ? Math.floor((clock.now() - Date.parse(last_heartbeat_at)) / 1000) : null;
        const fresh = since !== null && since <= threshold_seconds;
        return {
          workspace_id: id,
          status,
          last_heartbeat_at,
          seconds_since_heartbeat: since,
          threshold_seconds,
          fresh,
        };
      },
    },
  ];
}

function chat({ tasks }: TailorDeps): Partial<AdminTool> {
  return {
    description: "Send a workspace's agent a message as the user, and get its answer as text",
    properties: {
      workspace_id,
      message: { type: "string" },
      context_id: { type: "string", description: "Names a conversation apart from the usual one" },
      timeout_secs: {
        type: "number",
        description: `How long to wait: ${USUAL_WAIT_SECONDS} unless given; at most ${MAX_WAIT_SECONDS}`,
      },
    },
    required: ["workspace_id", "message"],
    async run(args, { send, signal }) {
      if (typeof args.message !== "string" || args.message === "") throw badRequest("message must be some text");
      const timeoutMs = Math.min(seconds(args, "timeout_secs", USUAL_WAIT_SECONDS), MAX_WAIT_SECONDS) * 1000;
      const message = { parts: [textPart(args.message)], contextId: args.context_id };
      const params = { message, configuration: { blocking: false } };
      const { result } = (await send("POST", `${pathOf(args)}/a2a`, { params })) as { result: { id: string } };
      const task = await tasks.until(result.id, (row) => !isOpen(row), { timeoutMs, signal });
      if (isOpen(task)) return `No answer yet. The work goes on; call get_task with task_id ${task.id} to follow it.`;
      if (task.state !== "completed") throw conflict(`the task ended as ${task.state}: ${task.error}`);
      return task.result ?? "";
    },
  };
}
