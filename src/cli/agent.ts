import { existsSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { type AgentSettings, runAgent } from "../agent/agent.ts";
import { DEFAULT_MAX_PROCESSES } from "../agent/execution/execution.ts";
import { bareSite, closedSite, NOT_ALLOWED, noSandbox, ownerSite, type Site } from "../agent/execution/site.ts";
import { environmentReader } from "../infra/environment.ts";
import { UsageError } from "../infra/errors.ts";
import { createLog } from "../infra/log.ts";
import { isUuid } from "../protocol/values.ts";
import { endOfInput } from "./supervised.ts";

export interface AgentOptions {
  url?: string;
  /** In a container: the server's Unix socket, in place of `url`. */
  socket?: string;
  /** In a Swarm service: the secret that holds the token. */
  tokenFile?: string;
  workspace?: string;
  dir?: string;
  exec?: string;
  acp?: string;
  allowCode?: boolean;
  /** The path of bubblewrap, from a server that also sets `MOLECULE_SANDBOX`. */
  sandbox?: string;
  shareFiles?: boolean;
  shareTerminal?: boolean;
  /** Launched by a server, which holds the other end of standard input. */
  supervised?: boolean;
}

export async function agent(options: AgentOptions): Promise<void> {
  const { url, socket, tokenFile, workspace, shareFiles, supervised } = options;
  const serverUrl = socket ? (await import("../agent/socket-bridge.ts")).bridgeSocket(socket) : serverAddress(url);
  if (!isUuid(workspace))
    throw new UsageError("--workspace must be a workspace's id, which `molecule ls --json` shows");
  const token = takeToken(tokenFile);
  const dir = resolve(options.dir ?? join(homedir(), ".molecule-agent", workspace));
  const maxProcesses =
    environmentReader(process.env).integer("MOLECULE_MAX_PROCESSES", 8, 1e6) ?? DEFAULT_MAX_PROCESSES;

  const site = await siteFrom(options, dir, maxProcesses);
  const sharedSite = options.shareTerminal && !options.sandbox ? bareSite(dir, process.env) : undefined;

  // An agent mostly waits. Compiling the model libraries to machine code would cost it megabytes that it never gets back.
  Bun.unsafe.setJITPolicy(1000);

  const stop = new AbortController();
  process.on("SIGTERM", () => stop.abort()).on("SIGINT", () => stop.abort());
  if (supervised) void endOfInput().then(() => stop.abort());

  await runAgent({
    serverUrl,
    workspaceId: workspace,
    token,
    dir,
    maxProcesses,
    // The image of a container has this folder, empty. One that holds anything is somebody else's.
    configMirror:
      (socket ?? tokenFile) && existsSync("/configs") && readdirSync("/configs").length === 0 ? "/configs" : undefined,
    site,
    terminalSite: sharedSite ?? (supervised ? site : undefined),
    own: ownCommand(options, dir),
    // A server that launched the agent keeps its folder anyway.
    shareFiles: shareFiles || supervised,
    signal: stop.signal,
    log: createLog({
      level: "info",
      format: "text",
      write: (line) => void Bun.write(Bun.stderr, line).catch(() => {}),
    }),
  });
  process.exit(0);
}

async function siteFrom(
  { allowCode, sandbox, supervised }: AgentOptions,
  dir: string,
  maxProcesses: number,
): Promise<Site> {
  if (allowCode) return bareSite(dir, process.env);
  if (!sandbox) return closedSite(dir, supervised ? noSandbox("bubblewrap is not installed") : NOT_ALLOWED);
  const plan = environmentReader(process.env).parsed("MOLECULE_SANDBOX", "JSON", JSON.parse);
  if (!plan) throw new UsageError("--sandbox is for the agents that a server launches");
  return (await import("../agent/execution/sandbox.ts")).sandboxSite(sandbox, dir, plan, maxProcesses);
}

function ownCommand({ exec, acp }: AgentOptions, dir: string): AgentSettings["own"] {
  if (exec !== undefined && acp !== undefined) throw new UsageError("give either --exec or --acp");
  if (exec?.trim() === "") throw new UsageError("--exec must be a command, such as --exec 'python3 agent.py'");
  if (acp?.trim() === "") throw new UsageError("--acp must be a command, such as --acp 'opencode acp'");
  const line = exec ?? acp;
  if (line === undefined) return undefined;
  return { runtime: exec ? "command" : "acp", line, site: ownerSite(dir, process.env, process.cwd()) };
}

function serverAddress(url = ""): string {
  const parsed = URL.parse(url);
  if (!parsed || !["http:", "https:"].includes(parsed.protocol)) {
    throw new UsageError("--url must be the server's address, starting with http:// or https://");
  }
  return parsed.origin + parsed.pathname.replace(/\/+$/, "");
}

function takeToken(file: string | undefined): string {
  const token = (file ? readFileSync(file, "utf8") : process.env.MOLECULE_WORKSPACE_TOKEN)?.trim() ?? "";
  delete process.env.MOLECULE_WORKSPACE_TOKEN;
  if (!/^[!-~]+$/.test(token)) {
    throw new UsageError(
      "set MOLECULE_WORKSPACE_TOKEN to a token of this workspace, from `molecule token create --workspace NAME`",
    );
  }
  return token;
}
