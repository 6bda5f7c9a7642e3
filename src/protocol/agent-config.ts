/** The keys of `config.yaml` that our runtimes act on, with defaults filled in. */
export interface AgentConfig {
  description: string;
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
}
