/** The keys of `config.yaml` that our runtimes act on, with defaults filled in. */
export interface AgentConfig {
  description: string;
  /** For a workspace whose record has none. */
  role: string;
  version: string;
  model: string;
  prompt_files: string[];
  skills: string[];
  shared_context: string[];
  initial_prompt: string;
  command: string;
  args: string[];
  /** `runtime_config.timeout` in seconds: 0 for no limit, null when it is not set. */
  timeout: number | null;
  required_env: string[];
  provision_timeout_seconds: number | null;
  category_routing: Record<string, string[]>;
  max_tool_calls_per_task: number;
  max_task_duration_seconds: number | null;
  /** The built-in tools that are asked for by name. The optional ones have to be. */
  tools: string[];
  max_search_results: number;
  run_code_seconds: number;
  /** What `rbac` comes to. */
  allowed_actions: Action[];
  /** Tool names, in which `*` stands for any text. */
  require_approval: string[];
  mcp_servers: McpServer[];
}

/** Its texts may hold `${SECRET}` references. */
export type McpServer = { name: string; timeout_seconds: number } & (
  | { command: string; args: string[]; env: Record<string, string> }
  | { url: string; headers: Record<string, string> }
);

export const ACTIONS = ["delegate", "approve", "memory.read", "memory.write"] as const;
export type Action = (typeof ACTIONS)[number];

export const OPTIONAL_TOOLS = ["web_search", "web_fetch"] as const;
export type OptionalTool = (typeof OPTIONAL_TOOLS)[number];

/** The tools that each action allows. Those of one action do the same thing in different ways. */
export const TOOLS_OF_ACTION: Record<Action, string[]> = {
  delegate: ["delegate_task", "delegate_task_async", "delegate_to_workspace", "route_task_to_team"],
  approve: ["request_approval"],
  "memory.read": ["recall_memory", "search_memory"],
  "memory.write": ["commit_memory"],
};

export const BUILTIN_TOOLS: string[] = [
  ...["list_peers", "get_workspace_info", "check_task_status", "check_delegation_status", "send_message_to_user"],
  ...["read_file", "write_file", "list_files", "run_code"],
  ...Object.values(TOOLS_OF_ACTION).flat(),
  ...OPTIONAL_TOOLS,
];

/** Whether an entry of `require_approval` means this name. Letter case and punctuation do not count. */
export function namesTool(pattern: string, name: string): boolean {
  const plain = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}*]/gu, "");
  const [first = "", ...pieces] = plain(pattern).split("*");
  const last = pieces.pop();
  const text = plain(name);
  if (last === undefined) return text === first;
  let end = first.length;
  for (const piece of pieces) {
    const at = text.indexOf(piece, end);
    if (at < 0) return false;
    end = at + piece.length;
  }
  return text.startsWith(first) && text.slice(end).endsWith(last);
}

/** Fills in `${NAME}` and `${NAME:-fallback}`. Throws if there is neither a secret nor a fallback. */
export function withSecrets(text: string, secrets: Record<string, string>): string {
  return text.replace(/\$\{(?:env:)?(\w+)(?::-([^}]*))?\}/g, (_, name: string, fallback?: string) => {
    const value = Object.hasOwn(secrets, name) ? secrets[name] : fallback;
    if (value === undefined) throw new Error(`the secret ${name} is not set`);
    return value;
  });
}
