import { Value } from "@sinclair/typebox/value";
import { describeViolation } from "../../../infra/http/validation.ts";
import { type RateLimiter, rateLimitExceeded } from "../../../infra/rate-windows.ts";
import { MIB } from "../../../protocol/sizes.ts";
import type { Principal } from "../../auth/caller.ts";
import type { Base } from "../../base.ts";
import { serveRpc } from "../http.ts";
import { INVALID_PARAMS, RpcError, TOOL_FAILED, type ToolServer, textResult, unknownTool } from "../rpc.ts";
import { type InboxDeps, inboxTools } from "./inbox-tools.ts";
import { type MemoryDeps, memoryTools } from "./memory-tools.ts";
import { createPresence, type PresenceDeps } from "./presence.ts";
import { createStreams, type StreamDeps } from "./streams.ts";
import { type TeamDeps, teamTools } from "./team-tools.ts";
import type { Calling } from "./tool.ts";

const CALLS_PER_MINUTE = 120;

const INSTRUCTIONS =
  "You are a member of a team of agents. get_workspace_info says who you are, and list_peers whom you can " +
  "delegate to. To take work, call wait_for_message, answer with reply_to_message, and wait again.";

export type BridgeDeps = Pick<Base, "log"> &
  StreamDeps &
  TeamDeps &
  InboxDeps &
  MemoryDeps &
  PresenceDeps & { rateLimiter: RateLimiter };

/** Lets an MCP client act as one workspace. */
export interface Bridge {
  serve(request: Request, workspaceId: string, caller: Principal, sessionId?: string): Promise<Response>;
  stream(request: Request, workspaceId: string, caller: Principal): Promise<Response>;
}

export function createBridge(deps: BridgeDeps): Bridge {
  const { log, rateLimiter, workspaces, stopping } = deps;
  const presence = createPresence(deps);
  const streams = createStreams(deps);
  const all = [...teamTools(deps), ...inboxTools(deps), ...memoryTools(deps)];
  const tools = all.map(({ run: _, ...listing }) => listing);

  function count({ credentialId }: Principal, calls: number): void {
    for (let call = 0; call < calls; call++) {
      const window = rateLimiter.hit(`mcp:${credentialId}`, 60);
      if (window.count > CALLS_PER_MINUTE) throw rateLimitExceeded(window);
    }
  }

  const serverFor = (calling: Calling): ToolServer => ({
    name: "molecule-a2a",
    instructions: INSTRUCTIONS,
    tools,
    async call(name, given) {
      const tool = all.find((candidate) => candidate.name === name);
      if (!tool) throw unknownTool(TOOL_FAILED, name);
      // Models often write null for an argument that they leave out.
      const args = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
      const violation = Value.Errors(tool.inputSchema, args).First();
      if (violation) throw new RpcError(INVALID_PARAMS, describeViolation(violation, "arguments"));
      return textResult(await tool.run(args, calling));
    },
  });

  return {
    async serve(request, workspaceId, caller, sessionId) {
      count(caller, 1);
      await workspaces.require(workspaceId);
      const echo = sessionId ? await streams.senderTo(sessionId, caller) : undefined;
      const server = serverFor({ workspaceId, signal: AbortSignal.any([request.signal, stopping]) });
      const serve = (): Promise<Response> =>
        serveRpc(request, server, { log, limit: MIB, echo, countMore: (calls) => count(caller, calls) });
      // An admin who looks in is not the workspace's agent.
      return caller.kind === "workspace" ? presence.during(workspaceId, serve) : serve();
    },

    async stream(request, workspaceId, caller) {
      count(caller, 1);
      await workspaces.require(workspaceId);
      return streams.open(request, `/workspaces/${workspaceId}/mcp`, caller);
    },
  };
}
