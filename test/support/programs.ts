import { join } from "node:path";
import { stringify } from "yaml";
import { selfCommand } from "../../src/infra/self.ts";
import { afterTest, tempDir } from "./cleanup.ts";
import { until } from "./wait.ts";

/** Runs each message as a shell script. */
export const SHELL = { runtime: "command", runtime_config: { command: "bash", args: ["-s"] } };

const trial = ["bwrap", "--unshare-all", "--ro-bind", "/", "/", "--proc", "/proc", "true"];
/** Under CI a missing sandbox is a failure. */
export const NO_SANDBOX = !process.env.CI && !(Bun.which("bwrap") && Bun.spawnSync(trial).success);

export async function saveConfig(server, id, config, files = {}) {
  const saved = await server.admin.put(`/workspaces/${id}/files`, {
    files: { ...files, "config.yaml": stringify(config) },
  });
  if (saved.status !== 200) throw new Error(JSON.stringify(saved.body));
}

/** Saves `config`, and restarts the workspace. */
export async function configure(server, id, config, files) {
  await saveConfig(server, id, config, files);
  const restarted = await server.admin.post(`/workspaces/${id}/restart`);
  if (restarted.status !== 200) throw new Error(JSON.stringify(restarted.body));
}

/** A workspace that the server launches, once it is online or has failed. */
export async function launched(server, config, { files, ...fields } = {}) {
  const id = await server.create(fields);
  await configure(server, id, config, files);
  const settled = async () => {
    const workspace = await server.read(id);
    return ["online", "failed"].includes(workspace.status) && workspace;
  };
  const dir = join(server.storage.MOLECULE_DATA_DIR, "workspaces", id, "workspace");
  return { ...(await until(settled, "the workspace to start")), dir, ask: (text) => server.ask(id, text) };
}

/** `molecule agent`, from source, as on a joined machine. */
export function joinWith(server, { id, token }, flags, { env, dir = tempDir() } = {}) {
  const place = ["--url", server.url, "--workspace", id, "--dir", dir];
  const child = Bun.spawn([...selfCommand(), "agent", ...place, ...flags], {
    cwd: dir,
    env: { PATH: process.env.PATH, HOME: tempDir(), MOLECULE_WORKSPACE_TOKEN: token, ...env },
    stderr: "pipe",
  });
  const errors = child.stderr.text();
  function stop(signal = "SIGTERM") {
    child.kill(signal);
    return child.exited;
  }
  afterTest(stop);
  return { dir, stop, errors, exited: child.exited };
}

/** How many live processes have this text in their command line. */
export function processesWith(text) {
  const lines = Bun.spawnSync(["ps", "-eo", "args="]).stdout.toString().split("\n");
  return lines.filter((line) => line.includes(text)).length;
}

/** A `sleep` that no other test runs. */
export function markedSleep() {
  return `sleep 300.${Math.floor(Math.random() * 1e9)}`;
}
