import { mkdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Environment } from "../environment.ts";
import type { Backend, Instance } from "./backend.ts";
import { type Child, spawnSupervised } from "./child.ts";
import { consolePath, readConsole, workspacesIn } from "./console-file.ts";
import { diskFiles } from "./disk-files.ts";
import { readCodeTerms } from "./host-code.ts";

const STOP_GRACE_MS = 3000;

interface ProcessOptions {
  /** Gets a folder for each workspace. It lies in the data folder. */
  root: string;
  /** The program, up to its `agent` command. */
  command: string[];
  /** The server's, for its settings on running code. */
  env?: Environment;
  /** More folders that no sandbox may show. */
  hidden?: string[];
  /** For the agents' temporary files, in place of the system's folder. */
  temp?: string;
}

/** Runs each agent as a child process of the server. */
export function createProcessBackend({ root, command, env = Bun.env, hidden = [], temp }: ProcessOptions): Backend {
  const codeTerms = readCodeTerms(env, [dirname(root), root, ...hidden]);
  const children = new Map<string, Child & { instance: Instance }>();
  const workingFolder = (id: string): string => join(root, id, "workspace");
  let changed = (): void => {};

  async function stop(workspaceId: string): Promise<void> {
    await children.get(workspaceId)?.stop(STOP_GRACE_MS);
    children.delete(workspaceId);
  }

  return {
    name: "process",
    launches: true,

    async start({ workspaceId, generation, serverUrl, token }) {
      const folder = workingFolder(workspaceId);
      await mkdir(folder, { recursive: true, mode: 0o700 });
      const terms = codeTerms(join(root, workspaceId, "home"));
      const place = ["--url", serverUrl, "--workspace", workspaceId, "--dir", folder];
      const child = spawnSupervised([...command, "agent", ...place, ...terms.flags], {
        cwd: folder,
        env: { ...terms.env, ...(temp && { TMPDIR: temp }), MOLECULE_WORKSPACE_TOKEN: token },
        console: consolePath(root, workspaceId),
      });
      const instance: Instance = { workspaceId, generation, ended: null };
      void child.ended.then((how) => {
        instance.ended = how;
        changed();
      });
      children.set(workspaceId, { ...child, instance });
    },

    stop,
    list: async () => [...children.values()].map(({ instance }) => ({ ...instance })),
    output: (workspaceId, maxBytes) => readConsole(consolePath(root, workspaceId), maxBytes),
    files: (workspaceId) => diskFiles({ "/workspace": workingFolder(workspaceId) }),
    stored: () => workspacesIn(root),
    erase: (workspaceId) => rm(join(root, workspaceId), { recursive: true, force: true }),
    watch(listener) {
      changed = listener;
    },
    async close() {
      await Promise.all([...children.keys()].map(stop));
    },
  };
}
