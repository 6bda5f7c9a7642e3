import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { runAgent } from "../agent/agent.ts";
import type { ChooseCommand } from "../agent/command/runtime.ts";
import { UsageError } from "../infra/errors.ts";
import { createLog } from "../infra/log.ts";
import { isUuid } from "../protocol/values.ts";

export interface AgentOptions {
  url?: string;
  /** In a container: the server's Unix socket, in place of `url`. */
  socket?: string;
  workspace?: string;
  dir?: string;
  exec?: string;
  shareFiles?: boolean;
  /** Launched by a server, which holds the other end of standard input. */
  supervised?: boolean;
}

export async function agent(options: AgentOptions): Promise<void> {
  const { url, socket, workspace, dir, exec, shareFiles, supervised } = options;
  const serverUrl = socket ? (await import("../agent/socket-bridge.ts")).bridgeSocket(socket) : serverAddress(url);
  if (!isUuid(workspace))
    throw new UsageError("--workspace must be a workspace's id, which `molecule ls --json` shows");
  const token = takeToken();
  const command = exec === undefined ? undefined : await commandFrom(exec);

  // An agent mostly waits. Compiling the model libraries to machine code would cost it megabytes that it never gets back.
  Bun.unsafe.setJITPolicy(1000);

  const stop = new AbortController();
  process.on("SIGTERM", () => stop.abort()).on("SIGINT", () => stop.abort());
  if (supervised) void endOfInput().then(() => stop.abort());

  await runAgent({
    serverUrl,
    workspaceId: workspace,
    token,
    dir: resolve(dir ?? join(homedir(), ".molecule-agent", workspace)),
    command,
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

async function commandFrom(line: string): Promise<ChooseCommand> {
  if (line.trim() === "") throw new UsageError("--exec must be a command, such as --exec 'python3 agent.py'");
  const command = (await import("../agent/command/host.ts")).hostCommand(line, process.cwd(), process.env);
  return () => command;
}

function serverAddress(url = ""): string {
  const parsed = URL.parse(url);
  if (!parsed || !["http:", "https:"].includes(parsed.protocol)) {
    throw new UsageError("--url must be the server's address, starting with http:// or https://");
  }
  return parsed.origin + parsed.pathname.replace(/\/+$/, "");
}

function takeToken(): string {
  const token = process.env.MOLECULE_WORKSPACE_TOKEN?.trim() ?? "";
  delete process.env.MOLECULE_WORKSPACE_TOKEN;
  if (!/^[!-~]+$/.test(token)) {
    throw new UsageError(
      "set MOLECULE_WORKSPACE_TOKEN to a token of this workspace, from `molecule token create --workspace NAME`",
    );
  }
  return token;
}

/** A broken pipe ends the input as surely as a closed one. */
function endOfInput(): Promise<void> {
  return Bun.stdin
    .stream()
    .pipeTo(new WritableStream())
    .catch(() => {});
}
