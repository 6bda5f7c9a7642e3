import type { Execution } from "../execution/execution.ts";
import type { SetUpPlugins } from "../plugin-setup.ts";
import type { Profile } from "../profile.ts";
import { systemPrompt } from "../prompt.ts";
import type { Job, Runtime } from "../runtime.ts";
import type { Server } from "../server.ts";
import { strayPatterns } from "../tools/approval.ts";
import type { Lease, McpPool } from "../tools/mcp/pool.ts";
import { createToolContext, type Reach } from "../tools/tool.ts";
import { builtinTools, missingTools, toolsFor } from "../tools/toolbox.ts";
import type { WorkingFolder } from "../working-folder.ts";

interface BuiltinOptions extends Server {
  folder: WorkingFolder;
}

/** The model and MCP libraries are most of an agent's memory, so each is loaded by the first task that needs it. */
export function createBuiltinRuntime({ address, token, folder }: BuiltinOptions): Runtime {
  const stopping = new AbortController();
  let pool: Promise<McpPool> | undefined;
  let setUp: Promise<SetUpPlugins> | undefined;
  let setupNotes: string[] = [];
  /** What the latest task found, and under which settings. */
  let mcp = { settings: "", notes: [] as string[] };

  const mcpSettings = ({ config }: Profile): string => JSON.stringify([config.mcp_servers, config.require_approval]);

  async function setUpPlugins(profile: Profile, execution: Execution): Promise<void> {
    if (!setUp && !profile.plugins.some(({ setup }) => setup)) return;
    setUp ??= import("../plugin-setup.ts").then((module) => module.createPluginSetup(execution, stopping.signal));
    setupNotes = await (await setUp)(profile);
  }

  async function leaseMcp(job: Job, reach: Reach): Promise<Lease | undefined> {
    const { mcp_servers, require_approval } = job.profile.config;
    if (!pool && mcp_servers.length === 0) return undefined;
    pool ??= import("../tools/mcp/pool.ts").then((module) => module.createMcpPool(reach, stopping.signal));
    const lease = await (await pool).lease(job);
    const strays = mcp_servers.length > 0 ? strayPatterns(require_approval, lease.tools) : [];
    if (!job.signal.aborted) mcp = { settings: mcpSettings(job.profile), notes: [...lease.problems, ...strays] };
    return lease;
  }

  return {
    tools: (profile, execution) => builtinTools(profile, execution).map(({ name }) => name),
    notes(profile, execution) {
      // Asked after each setup, so the scripts start at boot, and a task rarely has to wait for them.
      void setUpPlugins(profile, execution);
      const mcpNotes = mcp.settings === mcpSettings(profile) ? mcp.notes : [];
      return [...missingTools(profile, execution), ...profile.pluginNotes, ...setupNotes, ...mcpNotes];
    },
    async run(job) {
      const { profile, task, execution } = job;
      const { model, note } = profile.model;
      if (!model) throw new Error(note);
      const reach = { folder, execution, server: { address, token } };
      const [{ converse }, { gatewayModel }] = await Promise.all([import("./loop.ts"), import("./model.ts")]);
      const baseUrl = `${address}/llm/${encodeURIComponent(model.provider)}/v1`;
      // A script may install the program of an MCP server.
      await setUpPlugins(profile, execution);
      const lease = await leaseMcp(job, reach);
      try {
        return await converse({
          model,
          callModel: await gatewayModel({ model, baseUrl, token, taskId: task.id }),
          system: systemPrompt(profile, task, lease?.problems),
          tools: toolsFor(job, lease?.tools ?? []),
          context: createToolContext(job, reach),
        });
      } finally {
        lease?.release();
      }
    },
    settled: async () => stopping.abort(new Error("the agent is stopping")),
  };
}
