import { sha256 } from "../../infra/digest.ts";
import { badRequest } from "../../infra/errors.ts";
import type { ImageLaunch } from "../../infra/launchers/backend.ts";
import { runtimeName } from "../../protocol/coding-agents.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Settings } from "../settings.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { EXTERNAL, type WorkspaceRow } from "../workspaces/row.ts";

export const IMAGE = "image";

/** Linux refuses to start a program with a longer variable. */
const MAX_VARIABLE_BYTES = 128 * KIB;

type Variables = Record<string, string>;

export function isImage(row: Pick<WorkspaceRow, "effective_runtime">): boolean {
  return row.effective_runtime === IMAGE;
}

export function imageVariable(runtime: string): string {
  return `MOLECULE_IMAGE_${runtime.toUpperCase().replaceAll("-", "_")}`;
}

/** The image that the operator has named for a runtime. */
export function imageFor({ images }: Pick<Settings, "images">, runtime: string): string | undefined {
  return runtimeName(runtime) === EXTERNAL ? undefined : images.get(imageVariable(runtime));
}

/**
 * Of what an image reads only when it starts: its secrets and plugins. Salted with the workspace's id.
 * Whoever can read it on a container can read the secrets there too.
 */
export function digestOf(workspaceId: string, secrets: Variables, configs: Folder): string {
  const plugins = [...configs]
    .filter(([path]) => path.startsWith("plugins/"))
    .map(([path, bytes]) => [path, sha256(bytes)]);
  return sha256(JSON.stringify([workspaceId, Object.entries(secrets).sort(), plugins.sort()]));
}

interface Contents {
  name: string;
  configs: Folder;
  secrets: Variables;
  model: string;
  awarenessUrl: string | null;
}

/** What an image is promised. Refuses a secret that cannot be a variable. */
export function imageLaunch(row: WorkspaceRow, { name, configs, secrets, model, awarenessUrl }: Contents): ImageLaunch {
  for (const [key, value] of Object.entries(secrets)) {
    if (value.includes("\0") || Buffer.byteLength(`${key}=${value}`) >= MAX_VARIABLE_BYTES) {
      throw badRequest(`the secret ${key} cannot be an image's variable: it has a NUL or is 128 KiB or longer`);
    }
  }
  const runtime = runtimeName(row.runtime);
  const email = `${row.id}@agents.molecule.invalid`;
  const whenTheyApply = {
    PARENT_ID: row.parent_id,
    MOLECULE_AGENT_ROLE: row.role?.replaceAll("\0", ""),
    HERMES_DEFAULT_MODEL: runtime === "hermes" && model,
    AWARENESS_URL: awarenessUrl,
    AWARENESS_NAMESPACE: awarenessUrl && `workspace:${row.id}`,
  };
  const env = {
    GIT_AUTHOR_NAME: row.name,
    GIT_COMMITTER_NAME: row.name,
    GIT_AUTHOR_EMAIL: email,
    GIT_COMMITTER_EMAIL: email,
    ...secrets,
    WORKSPACE_ID: row.id,
    WORKSPACE_CONFIG_PATH: "/configs",
    TIER: String(row.tier),
    PLUGINS_DIR: "/plugins",
    PYTHONPATH: "/app",
    ...(Object.fromEntries(Object.entries(whenTheyApply).filter(([, value]) => value)) as Variables),
  };
  const reset = /^(true|1)$/i.test(secrets.WORKSPACE_RESET_SESSION ?? "");
  const sessions = runtime === "claude-code" ? { epoch: row.history_after, reset } : null;
  return { name, env, configs, sessions, secretsDigest: digestOf(row.id, secrets, configs) };
}
