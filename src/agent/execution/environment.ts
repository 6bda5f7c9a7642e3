import { join } from "node:path";
import type { Program, Surroundings } from "./execution.ts";
import type { Site, Variables } from "./site.ts";

/** Hiding a shorter value would garble ordinary words and numbers. */
const MIN_HIDDEN_LENGTH = 8;

/** All that a program is told about its workspace and task. */
export function environmentOf(
  program: Program,
  site: Site,
  { serverUrl, token }: Surroundings,
  copy: string,
): Variables {
  const { task, profile } = program;
  const { workspace } = profile;
  const email = `${workspace.id}@agents.invalid`;
  const variables = {
    ...site.env,
    GIT_AUTHOR_NAME: workspace.name,
    GIT_COMMITTER_NAME: workspace.name,
    GIT_AUTHOR_EMAIL: email,
    GIT_COMMITTER_EMAIL: email,
    ...Object.fromEntries(Object.entries(profile.secrets).filter(([name]) => site.takesSecret(name))),
    WORKSPACE_ID: workspace.id,
    WORKSPACE_DIR: site.dir,
    WORKSPACE_CONFIG_PATH: site.configDir(copy),
    PLUGINS_DIR: join(site.configDir(copy), "plugins"),
    PLATFORM_URL: serverUrl,
    MOLECULE_URL: serverUrl,
    MOLECULE_WORKSPACE_TOKEN: token,
    TIER: String(workspace.tier),
    PARENT_ID: workspace.parent_id ?? undefined,
    MOLECULE_AGENT_ROLE: workspace.role ?? undefined,
    MOLECULE_TASK_ID: task?.id,
    MOLECULE_CONTEXT_ID: task?.context_id,
    MOLECULE_SENDER: task?.sender.id,
    ...program.env,
  };
  for (const [name, value] of Object.entries(variables)) {
    // The sandbox's options are separated by NUL, so one in a value would begin an option of its own.
    if (!/^[^=\0]+$/.test(name) || value?.includes("\0")) {
      throw new Error(`the variable ${JSON.stringify(name)} has a name or a value that an environment cannot hold`);
    }
  }
  return variables;
}

/** A task's error goes to its sender, who may be another agent. */
export function hide(values: string[], text: string): string {
  return values
    .filter((value) => value.length >= MIN_HIDDEN_LENGTH)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, value) => rest.replaceAll(value, "[hidden]"), text);
}
