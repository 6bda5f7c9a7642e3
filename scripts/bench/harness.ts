import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Subprocess } from "bun";
import { freePort } from "../../test/support/ports.ts";

const ROOT = join(import.meta.dir, "../..");
export const ADMIN_TOKEN = crypto.randomUUID();

export const BINARY = process.env.MOLECULE_BINARY ?? join(ROOT, "dist/molecule");

export interface Figure {
  measure: string;
  value: string;
  baseline: string;
  /** Left out for a figure that only informs. */
  target?: { text: string; met: boolean };
}

export interface Running extends AsyncDisposable {
  child: Subprocess;
}

/** Beside the build, since the system's temporary folder may be in memory, where a flush to disk costs nothing. */
export function scratchFolder(): { path: string } & Disposable {
  const path = mkdtempSync(join(ROOT, "dist/bench-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

export function spawn(command: string[], env: Record<string, string> = {}): Running {
  const child = Bun.spawn(command, { env: { PATH: process.env.PATH, ...env }, stdout: "ignore", stderr: "ignore" });
  return {
    child,
    async [Symbol.asyncDispose]() {
      child.kill("SIGTERM");
      await child.exited;
    },
  };
}

export async function waitFor(what: string, probe: () => Promise<unknown>, pauseMs = 1): Promise<void> {
  const deadline = performance.now() + 60_000;
  while (!(await probe().catch(() => false))) {
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await Bun.sleep(pauseMs);
  }
}

export function untilAnswering(url: string): Promise<void> {
  return waitFor(url, async () => (await fetch(url)).ok);
}

export interface Molecule extends Running {
  url: string;
  /** As the admin. Throws on anything but a 2xx. */
  call<T>(method: string, path: string, body?: unknown): Promise<T>;
}

/** The built binary on SQLite, with default settings but for `env` and a rate limit that is counted and never reached. */
export async function serve(dataDir: string, env: Record<string, string> = {}): Promise<Molecule> {
  const port = String(freePort());
  const url = `http://127.0.0.1:${port}`;
  const settings = { ADMIN_TOKEN, PORT: port, MOLECULE_DATA_DIR: dataDir, MOLECULE_PROVISIONER: "process" };
  const running = spawn([BINARY, "serve"], { ...settings, RATE_LIMIT: "1000000000", ...env });
  await untilAnswering(`${url}/health`);
  return {
    ...running,
    url,
    async call<T>(method: string, path: string, body?: unknown) {
      const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
      const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
      if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
      return (await response.json()) as T;
    },
  };
}

/** An HTTP server in Node.js that does nothing. */
export async function serveEmptyNode(): Promise<Running> {
  const port = freePort();
  const running = spawn(["node", "-e", `require("http").createServer((_, r) => r.end()).listen(${port}, "127.0.0.1")`]);
  await untilAnswering(`http://127.0.0.1:${port}`);
  return running;
}

/** Proportional set size: a process's own pages, and its share of those it has in common with others. */
export function pssMb(pid: number): number {
  return Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))?.[1]) / 1024;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}
