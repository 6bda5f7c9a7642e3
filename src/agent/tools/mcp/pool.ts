import type { McpServer } from "../../../protocol/agent-config.ts";
import { messageOf, truncate } from "../../../protocol/values.ts";
import { hide } from "../../execution/environment.ts";
import type { Profile } from "../../profile.ts";
import type { Job } from "../../runtime.ts";
import type { Reach, Tool } from "../tool.ts";
import { type Connection, createConnection } from "./connection.ts";
import { mcpTool } from "./tools.ts";

const IDLE_MS = 10 * 60_000;
/** With the built-in ones, this stays within the 128 tools that OpenAI takes. */
const MAX_TOOLS = 100;

export interface Lease {
  tools: Tool[];
  /** A sentence for each thing that is missing from `tools`. */
  problems: string[];
  release(): void;
}

/** The workspace's MCP servers, shared by its tasks and kept between them. */
export interface McpPool {
  /** Never rejects. */
  lease(job: Job): Promise<Lease>;
}

interface Entry {
  connection: Connection;
  users: number;
  idle?: Timer;
}

export function createMcpPool(reach: Reach, stopping: AbortSignal): McpPool {
  const entries = new Map<string, Entry>();
  let wanted: string[] = [];

  function drop(key: string): void {
    clearTimeout(entries.get(key)?.idle);
    entries.get(key)?.connection.close();
    entries.delete(key);
  }

  function take(key: string, config: McpServer, profile: Profile): Connection {
    const entry = entries.get(key) ?? { connection: createConnection(config, profile, reach, stopping), users: 0 };
    entries.set(key, entry);
    clearTimeout(entry.idle);
    entry.users++;
    return entry.connection;
  }

  function giveBack(key: string): void {
    const entry = entries.get(key);
    if (!entry || --entry.users > 0) return;
    if (wanted.includes(key)) entry.idle = setTimeout(drop, IDLE_MS, key).unref();
    else drop(key);
  }

  return {
    async lease({ profile, signal }) {
      const servers = profile.config.mcp_servers.map((config) => ({ config, key: keyOf(config, profile) }));
      wanted = servers.map(({ key }) => key);
      for (const [key, { users }] of entries) if (users === 0 && !wanted.includes(key)) drop(key);

      const lists = await Promise.all(
        servers.map(async ({ config, key }): Promise<{ tools: Tool[]; problem?: string }> => {
          const connection = take(key, config, profile);
          try {
            return { tools: (await connection.list(signal)).map((one) => mcpTool(config.name, one, connection)) };
          } catch (error) {
            const cause = truncate(hide(Object.values(profile.secrets), messageOf(error)).replace(/\s+/g, " "), 600);
            return {
              tools: [],
              problem: `The MCP server ${config.name} is not available: ${cause.replace(/\.$/, "")}.`,
            };
          }
        }),
      );
      const tools = [...new Map(lists.flatMap((list) => list.tools).map((tool) => [tool.name, tool])).values()];
      const problems = lists.flatMap(({ problem }) => problem ?? []);
      if (tools.length > MAX_TOOLS)
        problems.push(`Only the first ${MAX_TOOLS} of ${tools.length} MCP tools are offered.`);
      return {
        tools: tools.slice(0, MAX_TOOLS),
        problems,
        release() {
          for (const { key } of servers) giveBack(key);
        },
      };
    },
  };
}

/** Changes with the entry and with the secrets that it names. */
function keyOf(config: McpServer, { secrets }: Profile): string {
  const entry = JSON.stringify(config);
  return entry + JSON.stringify(Object.entries(secrets).filter(([name]) => entry.includes(name)));
}
