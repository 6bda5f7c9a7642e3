import type { Fields } from "./fields.ts";

export const ORG_KEYS = [
  "name",
  "description",
  "defaults",
  "workspaces",
  "required_env",
  "recommended_env",
  "global_memories",
] as const;

export const DEFAULT_KEYS = [
  "runtime",
  "model",
  "tier",
  "initial_prompt",
  "initial_prompt_file",
  "idle_prompt",
  "idle_prompt_file",
  "idle_interval_seconds",
  "plugins",
  "category_routing",
  "initial_memories",
] as const;

export const NODE_KEYS = [
  ...DEFAULT_KEYS,
  "name",
  "role",
  "files_dir",
  "template",
  "system_prompt",
  "workspace_dir",
  "workspace_access",
  "max_concurrent_tasks",
  "external",
  "url",
  "canvas",
  "schedules",
  "channels",
  "required_env",
  "recommended_env",
  "children",
] as const;

export const MEMORY_KEYS = ["content", "scope"] as const;
export const SCHEDULE_KEYS = ["name", "cron_expr", "timezone", "prompt", "prompt_file", "enabled"] as const;
export const CHANNEL_KEYS = ["type", "config", "allowed_users", "enabled"] as const;

export type DefaultFields = Fields<(typeof DEFAULT_KEYS)[number]>;
export type NodeFields = Fields<(typeof NODE_KEYS)[number]>;
