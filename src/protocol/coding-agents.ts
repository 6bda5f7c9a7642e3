export interface CodingAgent {
  /** Each starts it as a server of the Agent Client Protocol. The first that is installed is taken. */
  commands: string[][];
  npmPackage: string;
}

/** By the name of the runtime. */
export const CODING_AGENTS = new Map<string, CodingAgent>([
  [
    "claude-code",
    { commands: [["claude-agent-acp"], ["claude-code-acp"]], npmPackage: "@agentclientprotocol/claude-agent-acp" },
  ],
  ["codex", { commands: [["codex-acp"]], npmPackage: "@agentclientprotocol/codex-acp" }],
  ["gemini-cli", { commands: [["gemini", "--acp"]], npmPackage: "@google/gemini-cli" }],
  ["opencode", { commands: [["opencode", "acp"]], npmPackage: "opencode-ai" }],
]);

export function runtimeName(written: string): string {
  return written.toLowerCase().replaceAll("_", "-");
}
