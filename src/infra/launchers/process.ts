import { mkdir, readdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Subprocess } from "bun";
import type { Environment } from "../environment.ts";
import { errorCode } from "../errors.ts";
import type { Backend, Instance } from "./backend.ts";
import { copyToConsole, readConsole } from "./console-file.ts";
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
}

interface Child {
  instance: Instance;
  process: Subprocess;
  finished: Promise<void>;
}

/** Runs each agent as a child process of the server. */
export function createProcessBackend({ root, command, env = Bun.env }: ProcessOptions): Backend {
  const codeTerms = readCodeTerms(env, [dirname(root), root]);
  const children = new Map<string, Child>();
  const consolePath = (id: string): string => join(root, id, "console.log");
  const workingFolder = (id: string): string => join(root, id, "workspace");
  let changed = (): void => {};

  async function stop(workspaceId: string): Promise<void> {
    const child = children.get(workspaceId);
    if (!child) return;
    child.process.kill("SIGTERM");
    const force = setTimeout(() => child.process.kill("SIGKILL"), STOP_GRACE_MS);
    await child.finished;
    clearTimeout(force);
    children.delete(workspaceId);
  }

  return {
    name: "process",
    launches: true,

    async start({ workspaceId, generation, serverUrl, token }) {
      const folder = workingFolder(workspaceId);
      await mkdir(folder, { recursive: true, mode: 0o700 });
      const terms = codeTerms(join(root, workspaceId, "home"));
      const process = Bun.spawn(
        [
          ...command,
          "agent",
          "--url",
          serverUrl,
          "--workspace",
          workspaceId,
          "--dir",
          folder,
          "--supervised",
          ...terms.flags,
        ],
        {
          cwd: folder,
          // Nothing is inherited: the server's environment holds its credentials.
          env: { ...terms.env, MOLECULE_WORKSPACE_TOKEN: token },
          // Never written to. However the server dies, the pipe closes, and a supervised agent exits at that.
          stdin: "pipe",
          stdout: "pipe",
          stderr: "pipe",
          // Ctrl-C in the server's terminal must not look like every agent crashing at once.
          detached: true,
        },
      );
      const instance: Instance = { workspaceId, generation, ended: null };
      const copied = Promise.all(
        [process.stdout, process.stderr].map((s) => copyToConsole(s, consolePath(workspaceId))),
      );
      const finished = process.exited.then(async () => {
        // A grandchild may hold the pipes open.
        await Promise.race([copied, Bun.sleep(200)]);
        instance.ended = process.signalCode ? `signal ${process.signalCode}` : `exit status ${process.exitCode}`;
        changed();
      });
      children.set(workspaceId, { instance, process, finished });
    },

    stop,
    list: async () => [...children.values()].map(({ instance }) => ({ ...instance })),
    output: (workspaceId, maxBytes) => readConsole(consolePath(workspaceId), maxBytes),
    files: (workspaceId) => diskFiles({ "/workspace": workingFolder(workspaceId) }),
    stored: () => readdir(root).catch((error) => (errorCode(error) === "ENOENT" ? [] : Promise.reject(error))),
    erase: (workspaceId) => rm(join(root, workspaceId), { recursive: true, force: true }),
    watch(listener) {
      changed = listener;
    },
    async close() {
      await Promise.all([...children.keys()].map(stop));
    },
  };
}
