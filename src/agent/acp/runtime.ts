import { type Command, PROGRAM_SECONDS } from "../command/runtime.ts";
import type { Runtime } from "../runtime.ts";
import type { Server } from "../server.ts";

const NO_TOOLS = "This coding agent takes no MCP server over HTTP, so it has none of the platform's tools.";

/** Drives a coding agent over the Agent Client Protocol. */
export function createAcpRuntime(command: Command, server: Server): Runtime {
  // The protocol's library is loaded with the first task.
  const load = async () => (await import("./conversations.ts")).createConversations(command, server, onSession);
  let conversations: ReturnType<typeof load> | undefined;
  let notes: string[] = [];

  function onSession({ hasTools }: { hasTools: boolean }): void {
    notes = hasTools ? [] : [NO_TOOLS];
  }

  return {
    tools: () => [],
    defaultSeconds: PROGRAM_SECONDS,
    notes: () => notes,
    async run(job) {
      conversations ??= load();
      return (await conversations)(job);
    },
  };
}
