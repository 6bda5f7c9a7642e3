import { randomBytes } from "node:crypto";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import type { Subprocess } from "bun";
import type { Environment } from "../../../infra/environment.ts";
import { LOG_LEVELS } from "../../../infra/log.ts";
import { LISTENING } from "../../../infra/memory/contract.ts";
import { selfCommand } from "../../../infra/self.ts";
import { isObject, messageOf } from "../../../protocol/values.ts";
import { tryJson } from "../../../protocol/wire.ts";
import type { Base } from "../../base.ts";

const HEALTH_WAIT_MS = 30_000;
const POLL_MS = 10;
const STOP_GRACE_MS = 3000;
const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 30_000;

/** Its own settings, and what a Postgres client reads. The rest of the server's environment holds credentials. */
const INHERITED = /^(MEMORY_PLUGIN_|PG[A-Z]|(HOME|USER|NODE_EXTRA_CA_CERTS|MOLECULE_LOG_LEVEL)$)/;

export interface Child {
  /** With port 0, a restart changes it. */
  url(): string;
  token: string;
  stop(): Promise<void>;
}

export type ChildDeps = Pick<Base, "log" | "settings"> & { env: Environment };

/** Resolves once the sidecar is healthy, or else stops it and throws the reason. From then on it is kept running. */
export async function spawnSidecar({ env, log, settings }: ChildDeps, givenToken: string | null): Promise<Child> {
  const token = givenToken ?? randomBytes(32).toString("base64url");
  const database = env.MEMORY_PLUGIN_DATABASE_URL?.trim() || settings.databaseUrl;
  const childEnv = {
    ...Object.fromEntries(Object.entries(env).filter(([name]) => INHERITED.test(name))),
    MEMORY_PLUGIN_DATABASE_URL: database ?? `sqlite:${settings.dataDir.database}`,
    MEMORY_PLUGIN_TOKEN: token,
    MOLECULE_LOG_FORMAT: "json",
  };
  let child: Subprocess<"pipe", "pipe", "pipe">;
  let url = "";
  let restart: Timer | undefined;
  let stopped = false;

  /** Gives the sidecar's last words, which are whatever it wrote besides its log. */
  async function relayLog(stream: ReadableStream<Uint8Array>): Promise<string> {
    let lastWords = "";
    for await (const line of linesOf(stream)) {
      const entry = tryJson(line);
      if (!isObject(entry)) {
        lastWords = `${lastWords} ${line.replace(/^molecule: /, "")}`.slice(-1000).trim();
        continue;
      }
      const { time: _, level, message, ...fields } = entry;
      log[LOG_LEVELS.find((known) => known === level) ?? "info"](`memory sidecar: ${message}`, fields);
    }
    return lastWords;
  }

  async function isHealthy(address: string): Promise<boolean> {
    const options = {
      headers: { authorization: `Bearer ${token}` },
      signal: AbortSignal.timeout(1000),
      proxy: false as const,
    };
    return (await fetch(`${address}/v1/health`, options).catch(() => null))?.status === 200;
  }

  async function end(): Promise<void> {
    const ending = child;
    ending.kill("SIGTERM");
    const force = setTimeout(() => ending.kill("SIGKILL"), STOP_GRACE_MS);
    await ending.exited;
    clearTimeout(force);
  }

  async function launch(): Promise<void> {
    // However the server dies, the child's standard input closes, and it exits at that.
    const stdio = { stdin: "pipe", stdout: "pipe", stderr: "pipe" } as const;
    child = Bun.spawn([...selfCommand(), "memory-sidecar", "--supervised"], {
      ...stdio,
      env: childEnv,
      detached: true,
    });
    const lastWords = relayLog(child.stderr);
    // Only the child can say where it listens: whoever else holds that port must not pass for it.
    let address = "";
    void (async () => {
      for await (const line of linesOf(child.stdout))
        if (line.startsWith(LISTENING)) address = line.slice(LISTENING.length);
    })();

    for (const deadline = performance.now() + HEALTH_WAIT_MS; performance.now() < deadline; await Bun.sleep(POLL_MS)) {
      if (child.exitCode !== null || child.signalCode) {
        throw new Error(`the memory sidecar did not start: ${(await lastWords) || (child.signalCode ?? "it exited")}`);
      }
      if (!address || !(await isHealthy(address))) continue;
      url = address;
      log.info("the memory sidecar is running", { url, pid: child.pid });
      return;
    }
    await end();
    throw new Error(`the memory sidecar was not healthy within ${HEALTH_WAIT_MS / 1000} s; check its database`);
  }

  async function keepRunning(backoffMs: number): Promise<void> {
    const since = performance.now();
    await child.exited;
    if (stopped) return;
    const waitMs = performance.now() - since > MAX_BACKOFF_MS ? FIRST_BACKOFF_MS : backoffMs;
    log.error("the memory sidecar ended and will be started again", { status: child.signalCode ?? child.exitCode });
    restart = setTimeout(async () => {
      await launch().catch((error) => stopped || log.error("a restart failed", { cause: messageOf(error) }));
      void keepRunning(Math.min(waitMs * 2, MAX_BACKOFF_MS));
    }, waitMs);
  }

  await launch();
  void keepRunning(FIRST_BACKOFF_MS);
  return {
    url: () => url,
    token,
    stop() {
      stopped = true;
      clearTimeout(restart);
      return end();
    },
  };
}

function linesOf(stream: ReadableStream<Uint8Array>): AsyncIterable<string> {
  return createInterface({ input: Readable.from(stream) });
}
