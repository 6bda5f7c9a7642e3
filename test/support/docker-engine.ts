import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const BRIDGE_ADDRESS = "172.17.0.1";
const START_MS = 30_000;
/** Covers the folders in $COVERED with empty ones in memory, which only the engine sees. */
const ENTER = 'set -e; ip link set lo up; for folder in $COVERED; do mount -t tmpfs none "$folder"; done; exec "$@"';

export interface TestEngine {
  /** For `DOCKER_HOST`. */
  host: string;
  pid: number;
  /** Goes with the engine. */
  folder: string;
  /** Put before a command, runs it in the engine's network, where its published ports are. */
  inside: string[];
  /** The `docker` command. Gives its output, or throws its error. */
  docker(...args: string[]): Promise<string>;
  stop(): Promise<void>;
}

/** A real engine with no images, in a network of its own that leads nowhere. Throws the engine's own error. */
export async function startEngine({ inMemory = false } = {}): Promise<TestEngine> {
  const missing = ["dockerd", "docker", "unshare", "nsenter", "ip"].filter((program) => !Bun.which(program));
  if (missing.length > 0) throw new Error(`not installed: ${missing.join(", ")}`);
  const folder = mkdtempSync(join(tmpdir(), "molecule-engine-"));
  const at = (name: string): string => join(folder, name);
  const host = `unix://${at("docker.sock")}`;
  const settings = { "data-root": at("data"), "exec-root": at("exec"), pidfile: at("pid"), hosts: [host] };
  const network = { iptables: false, bip: `${BRIDGE_ADDRESS}/16` };
  writeFileSync(at("daemon.json"), JSON.stringify({ ...settings, ...network, "shutdown-timeout": 2 }));
  const dockerd = ["dockerd", "--config-file", at("daemon.json")];
  mkdirSync(at("data"));
  // With the system's containerd hidden, the engine starts one of its own.
  const covered = ["/run/containerd", ...(inMemory ? [at("data")] : [])].filter((path) => existsSync(path));
  const child = Bun.spawn(["unshare", "--net", "--mount", "sh", "-c", ENTER, "sh", ...dockerd], {
    env: { PATH: process.env.PATH, COVERED: covered.join(" ") },
    stdout: "ignore",
    stderr: Bun.file(at("log")),
  });

  async function docker(...args: string[]): Promise<string> {
    const env = { PATH: process.env.PATH, DOCKER_HOST: host, DOCKER_CONFIG: at("client") };
    const run = Bun.spawn(["docker", ...args], { env, stderr: "pipe" });
    const [status, output, complaint] = await Promise.all([run.exited, run.stdout.text(), run.stderr.text()]);
    if (status !== 0) throw new Error(`docker ${args[0]}: ${complaint}`);
    return output.trim();
  }

  async function stop(): Promise<void> {
    child.kill("SIGCONT");
    child.kill("SIGTERM");
    await child.exited;
    rmSync(folder, { recursive: true, force: true });
  }

  const deadline = Date.now() + START_MS;
  while (!(await fetch("http://localhost/_ping", { unix: at("docker.sock") }).catch(() => null))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      const lastWords = readFileSync(at("log"), "utf8").trim().split("\n").slice(-3).join("\n");
      await stop();
      throw new Error(lastWords);
    }
    await Bun.sleep(50);
  }
  return { host, pid: child.pid, folder, inside: ["nsenter", `--net=/proc/${child.pid}/ns/net`], docker, stop };
}
