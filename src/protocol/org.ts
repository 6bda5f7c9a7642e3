export type EnvRequirement = string | { any_of: string[] };

export interface OrgTemplate {
  dir: string;
  name: string;
  description: string;
  /** Counts every node. */
  workspaces: number;
  required_env: EnvRequirement[];
  recommended_env: EnvRequirement[];
}

export interface ImportedWorkspace {
  id: string;
  name: string;
  tier: number;
  parent_id: string | null;
  skipped?: true;
}

export interface OrgImport {
  org: string;
  /** Depth first, parents first. */
  workspaces: ImportedWorkspace[];
  count: number;
  /** What the template asks for that will not take effect, and why. */
  warnings: string[];
}
