import { join } from "node:path";
import type { Job } from "../runtime.ts";

export interface Surroundings {
  serverUrl: string;
  token: string;
  /** The working folder, as the command sees it. */
  dir: string;
}

/** What a command is told about its workspace and task. These win over secrets of the same name. */
export function platformVariables(
  { task, profile: { workspace } }: Job,
  { serverUrl, token, dir }: Surroundings,
  configDir: string,
): Record<string, string | undefined> {
  return {
    WORKSPACE_ID: workspace.id,
    WORKSPACE_DIR: dir,
    WORKSPACE_CONFIG_PATH: configDir,
    PLUGINS_DIR: join(configDir, "plugins"),
    PLATFORM_URL: serverUrl,
    MOLECULE_URL: serverUrl,
    MOLECULE_WORKSPACE_TOKEN: token,
    TIER: String(workspace.tier),
    PARENT_ID: workspace.parent_id ?? undefined,
    MOLECULE_AGENT_ROLE: workspace.role ?? undefined,
    MOLECULE_TASK_ID: task.id,
    MOLECULE_CONTEXT_ID: task.context_id,
    MOLECULE_SENDER: task.sender.id,
  };
}

export function gitIdentity({ profile: { workspace } }: Job): Record<string, string> {
  const email = `${workspace.id}@agents.invalid`;
  const { name } = workspace;
  return { GIT_AUTHOR_NAME: name, GIT_COMMITTER_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_COMMITTER_EMAIL: email };
}
