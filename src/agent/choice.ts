import { ACTIONS, type AgentConfig } from "../protocol/agent-config.ts";
import { CODING_AGENTS, runtimeName } from "../protocol/coding-agents.ts";
import type { RuntimeReport, Setup } from "../protocol/link.ts";
import { createAcpRuntime } from "./acp/runtime.ts";
import { createBuiltinRuntime } from "./builtin/runtime.ts";
import { type Command, createCommandRuntime } from "./command/runtime.ts";
import type { Execution } from "./execution/execution.ts";
import type { Profile } from "./profile.ts";
import type { Runtime } from "./runtime.ts";
import type { Server } from "./server.ts";
import type { WorkingFolder } from "./working-folder.ts";

/** What serves a workspace on this machine. */
export interface Choice {
  effective: RuntimeReport["effective"];
  runtime: Runtime;
  /** Why it is not what the workspace asks for. */
  note?: string;
}

export function programChoice(effective: "command" | "acp", command: Command, server: Server): Choice {
  const runtime = effective === "acp" ? createAcpRuntime(command, server) : createCommandRuntime(command);
  const notes: Runtime["notes"] = (profile, execution) => [
    ...(runtime.notes?.(profile, execution) ?? []),
    ...profile.pluginNotes,
    ...notApplied(effective, profile),
  ];
  return { effective, runtime: { ...runtime, notes } };
}

/** A program has its own tools, so what shapes the built-in ones does not bind it. */
function notApplied(effective: string, { config, plugins }: Profile): string[] {
  const inUse = {
    tools: config.tools.length > 0,
    rbac: config.allowed_actions.length < ACTIONS.length,
    require_approval: config.require_approval.length > 0,
    mcp_servers: config.mcp_servers.length > 0,
    "a plugin's setup.sh": plugins.some(({ setup }) => setup),
  };
  const names = Object.entries(inUse).flatMap(([name, used]) => (used ? [name] : []));
  return names.length > 0 ? [`The ${effective} runtime does not apply ${names.join(", ")}.`] : [];
}

/** Throws, with the reason, when the workspace cannot be served here. */
export function chooseRuntime(
  { workspace, config }: Setup,
  execution: Execution,
  home: Server & { folder: WorkingFolder },
): Choice {
  const name = runtimeName(workspace.runtime);
  if (name === "command" || name === "acp") {
    const reason = execution.unavailable();
    if (reason) throw new Error(`the ${name} runtime cannot start: ${reason}`);
    const [program = ""] = configuredCommand(name, config);
    if (!program.includes("/") && !execution.has(program)) {
      throw new Error(
        `runtime_config.command names ${JSON.stringify(program)}, which is not installed where this agent runs`,
      );
    }
    return programChoice(name, { execution, argv: (profile) => configuredCommand(name, profile.config) }, home);
  }

  const agent = CODING_AGENTS.get(name);
  if (!agent) return { effective: "builtin", runtime: createBuiltinRuntime(home) };
  const argv = agent.commands.find(([program = ""]) => execution.has(program));
  if (argv) return programChoice("acp", { execution, argv: () => argv }, home);
  const cause =
    execution.unavailable() ??
    `${agent.commands[0]?.[0]} is not installed where this agent runs: install it there with \`npm install -g ${agent.npmPackage}\` and restart the workspace`;
  return {
    effective: "builtin",
    runtime: createBuiltinRuntime(home),
    note: `The built-in runtime serves in place of ${name}, with the same prompts, skills and tools, since ${cause}.`,
  };
}

/** A command with spaces and no `args` is a shell line, as people write one. */
function configuredCommand(name: string, { command, args }: AgentConfig): string[] {
  if (!command) throw new Error(`the ${name} runtime needs runtime_config.command in config.yaml`);
  return args.length === 0 && /\s/.test(command) ? ["/bin/sh", "-c", command] : [command, ...args];
}
