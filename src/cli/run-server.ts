import { releaseCompiler } from "../infra/engine.ts";
import type { Environment } from "../infra/environment.ts";
import { errorCode } from "../infra/errors.ts";
import { pathFault } from "./disk-fault.ts";
import { environmentWith, type SettingFlags } from "./flags.ts";
import { note } from "./output.ts";
import { endOfInput } from "./supervised.ts";

export interface ServeOptions extends SettingFlags {
  /** Launched by a control plane, which holds the other end of standard input. */
  supervised?: boolean;
}

interface Program<Server> {
  dataFolder(env: Environment): string;
  start(env: Environment): Promise<Server>;
  announce(server: Server): Promise<void> | void;
}

/** Runs a server until a signal asks it to stop. */
export async function runServer<Server extends { stop(): Promise<void> }>(
  { supervised, ...flags }: ServeOptions,
  { dataFolder, start, announce }: Program<Server>,
): Promise<void> {
  const env = environmentWith(flags);
  // Heard from the first moment, so that a signal during the start still stops cleanly.
  const stopAsked = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
  // A second Ctrl-C gives up on a start or a stop that hangs.
  process.once("SIGINT", () => process.once("SIGINT", () => process.exit(1)));
  const server = await start(env).catch((error) => {
    // The folder is made if it is absent, so whatever does not exist is something else.
    const fault = errorCode(error) !== "ENOENT" && pathFault(error);
    if (!fault) throw error;
    throw new Error(`the data folder ${dataFolder(env)} cannot be used, as ${fault}; choose another with --data-dir`);
  });
  releaseCompiler();
  try {
    await announce(server);
    await (supervised ? Promise.race([stopAsked, endOfInput()]) : stopAsked);
    if (process.stderr.isTTY) note("\nStopping…");
  } finally {
    await server.stop();
  }
}
