import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, tempDir } from "./cleanup.ts";
import { serverHandle } from "./client.ts";
import { CLOSED_SERVICES } from "./closed-services.ts";
import { freePort } from "./ports.ts";
import { freshStorage } from "./storage.ts";
import { until } from "./wait.ts";

export const BINARY = process.env.MOLECULE_BINARY ?? join(import.meta.dir, "../../dist/molecule");

/** Starts the built executable in an empty folder, with no environment but `env` and a home of its own. `through` is a command that runs it. */
export function spawnBinary(args, { env = {}, stdin = "", cwd = tempDir(), through = [] } = {}) {
  if (!existsSync(BINARY)) throw new Error(`${BINARY} is missing; run make build`);
  const child = Bun.spawn([...through, BINARY, ...args], {
    cwd,
    // Left to `auto`, a server would find the engine of whoever runs the tests.
    env: { HOME: tempDir(), MOLECULE_PROVISIONER: "none", ...CLOSED_SERVICES, ...env },
    stdin: stdin === "pipe" ? "pipe" : Buffer.from(stdin),
    stdout: "pipe",
    stderr: "pipe",
  });
  const output = { stdout: "", stderr: "" };
  const collected = ["stdout", "stderr"].map(async (name) => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) output[name] += text;
  });
  const finished = Promise.all([child.exited, ...collected]).then(([code]) => ({ code, ...output }));
  afterTest(() => {
    child.kill("SIGTERM");
    return finished;
  });
  return { child, output, finished };
}

/** Runs one command to its end: `{code, stdout, stderr}`. */
export function runBinary(args, options) {
  return spawnBinary(args, options).finished;
}

/**
 * `molecule serve` with the process provisioner and a generated admin token. `start` runs it again on the same port and data.
 * Where `through` puts it out of this process's reach, `urlFor` gives another way to it, from its data folder.
 */
export async function serveBinary(env = {}, { through, urlFor } = {}) {
  const storage = await freshStorage();
  const port = freePort();
  const url = urlFor?.(storage.MOLECULE_DATA_DIR) ?? `http://127.0.0.1:${port}`;
  const settings = { PORT: String(port), MOLECULE_PROVISIONER: "process", RATE_LIMIT: "100000", ...storage, ...env };
  let running = null;

  async function start() {
    running = spawnBinary(["serve"], { env: settings, through });
    await until(async () => {
      if (running.child.exitCode !== null) throw new Error(`the server ended: ${(await running.finished).stderr}`);
      return (await fetch(`${url}/health`).catch(() => null))?.ok;
    }, "the server to be healthy");
  }

  await start();
  const token = env.ADMIN_TOKEN ?? readFileSync(join(storage.MOLECULE_DATA_DIR, "admin-token"), "utf8").trim();
  const local = (options = {}) => ({
    ...options,
    env: { MOLECULE_DATA_DIR: storage.MOLECULE_DATA_DIR, ...options.env },
  });
  return {
    ...serverHandle(url, token),
    storage,
    settings,
    start,
    output: () => running.output,
    pid: () => running.child.pid,
    kill(signal = "SIGKILL") {
      running.child.kill(signal);
      return running.finished;
    },
    /** A client command, which finds this server through its data folder. */
    cli: (args, options) => runBinary(args, local(options)),
    spawnCli: (args, options) => spawnBinary(args, local(options)),
  };
}
