import type { Database, Tx } from "../../infra/database/database.ts";
import { badRequest, forbidden, tooLarge } from "../../infra/errors.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { CONFIG_FILE, TOKEN_FILE } from "../../protocol/config-folder.ts";
import { describeSize } from "../../protocol/sizes.ts";
import { dig } from "../../protocol/values.ts";
import type { Events } from "../events/events.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { readAgentConfig, readConfigKeys, withConfigKeys } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { MAX_TEXT_BYTES } from "./limits.ts";

/** The keys that restrain an agent or give it powers, and that it therefore may not touch. */
const RESTRAINTS = [
  ...["compliance", "rbac", "require_approval", "runtime_config.timeout"],
  ...["tools", "tool_configs", "mcp_servers"],
];

export type Editor = "admin" | "workspace";

/** The one way in which people and agents change a config folder. An edit applies whole or not at all. */
export interface ConfigEdits {
  /** `complete` also makes a `config.yaml` if there would be none. */
  save(id: string, texts: Record<string, string>, by: Editor, options?: { complete: boolean }): Promise<void>;
  /** A file, or a folder with all that is in it. */
  remove(id: string, path: string, by: Editor): Promise<void>;
}

interface Deps {
  db: Database;
  events: Events;
  workspaces: Workspaces;
}

export function createConfigEdits({ db, events, workspaces }: Deps): ConfigEdits {
  const { folders } = workspaces;

  async function copyRuntime(tx: Tx, row: WorkspaceRow, folder: Folder): Promise<void> {
    const stated = readConfigKeys(folder).runtime;
    const runtime = typeof stated === "string" ? stated.trim() : "";
    if (runtime === "" || runtime === row.runtime) return;
    checkFields({ runtime });
    await workspaces.set(tx, row.id, { runtime });
    await events.emit(tx, "WORKSPACE_UPDATED", row.id, { runtime });
  }

  return {
    save(id, texts, by, options) {
      const files = toFolder(texts);
      return db.write(async (tx) => {
        const row = await workspaces.require(id, tx.sql);
        const before = await folders.read(id, tx.sql);
        const missing = options?.complete && !before.has(CONFIG_FILE) && !files.has(CONFIG_FILE);
        const written = missing ? withConfigKeys(files, identityOf(row)) : files;
        const after = new Map([...before, ...written]);
        checkTree(after, written);
        checkEdit(before, after, by);
        await folders.write(tx, id, written);
        if (by === "admin" && files.has(CONFIG_FILE)) await copyRuntime(tx, row, after);
      });
    },

    remove: (id, path, by) =>
      db.write(async (tx) => {
        await workspaces.require(id, tx.sql);
        const before = await folders.read(id, tx.sql);
        const isGone = (file: string): boolean => file === path || file.startsWith(`${path}/`);
        checkEdit(before, new Map([...before].filter(([file]) => !isGone(file))), by);
        await folders.remove(tx, id, [...before.keys()].filter(isGone));
      }),
  };
}

function toFolder(texts: Record<string, string>): Folder {
  const folder: Folder = new Map();
  for (const [given, text] of Object.entries(texts)) {
    const path = safeRelativePath(given);
    const bytes = Buffer.from(text);
    if (path === TOKEN_FILE) throw badRequest(`the name ${TOKEN_FILE} is reserved for the workspace's token`);
    if (folder.has(path)) throw badRequest(`${path} is given twice`);
    if (bytes.length > MAX_TEXT_BYTES) throw tooLarge(`${path} is larger than ${describeSize(MAX_TEXT_BYTES)}`);
    folder.set(path, bytes);
  }
  return folder;
}

function identityOf({ name, role, tier, runtime }: WorkspaceRow): Record<string, unknown> {
  return { name, description: role ?? undefined, version: "1.0.0", tier, runtime };
}

/** Rows can hold `a` beside `a/b`, but the disk that the folder is copied to cannot. */
function checkTree(folder: Folder, written: Folder): void {
  for (const path of folder.keys()) {
    for (let end = path.indexOf("/"); end > 0; end = path.indexOf("/", end + 1)) {
      const above = path.slice(0, end);
      if (folder.has(above) && (written.has(path) || written.has(above))) {
        throw badRequest(`${above} cannot be both a file and the folder of ${path}`);
      }
    }
  }
}

function checkEdit(before: Folder, after: Folder, by: Editor): void {
  // Refuses an edit after which the agent could not start again.
  readAgentConfig(after);
  if (by === "admin") return;
  // Writing there would get round the org's allowlist.
  const isPluginChange = (path: string): boolean => /^plugins\//i.test(path) && before.get(path) !== after.get(path);
  if ([...before.keys(), ...after.keys()].some(isPluginChange)) {
    throw forbidden("/configs/plugins changes only when a plugin is installed or removed");
  }
  if (before.get(CONFIG_FILE) === after.get(CONFIG_FILE)) return;
  const [old, next] = [readConfigKeys(before), readConfigKeys(after)];
  const value = (keys: unknown, key: string): unknown => dig(keys, ...key.split(".")) ?? null;
  const changed = RESTRAINTS.find((key) => !Bun.deepEquals(value(old, key), value(next, key)));
  if (changed) throw forbidden(`only an admin may change ${changed} in ${CONFIG_FILE}; leave it as it is`);
}
