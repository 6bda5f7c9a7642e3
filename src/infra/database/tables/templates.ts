export interface TemplateTables {
  /** Those imported through the API. `summary` and `files` are JSON. */
  templates: { id: string; summary: string; files: string };
  /** The node of an org template that a workspace stands for. `names` is JSON, from the root down. */
  org_origins: { workspace_id: string; dir: string; names: string; model: string | null };
  /** For agents that get no config folder from this server. `info` is JSON. */
  plugin_records: { workspace_id: string; name: string; info: string };
  /** `workspace_id` is a root. */
  allowed_plugins: { workspace_id: string; plugin_name: string; enabled_by: string; enabled_at: string };
}
