import type { Environment } from "../infra/environment.ts";
import { errorCode } from "../infra/errors.ts";
import { note } from "./output.ts";
import { endOfInput } from "./supervised.ts";

const FOLDER_FAULTS: Record<string, string> = {
  EACCES: "this user may not write there",
  EPERM: "this user may not write there",
  EROFS: "it is read-only",
  EEXIST: "it is a file",
  ENOTDIR: "part of its path is a file",
  ENOSPC: "the disk is full",
};

export interface ServeOptions {
  port?: number;
  host?: string;
  dataDir?: string;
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
  { port, host, dataDir, supervised }: ServeOptions,
  { dataFolder, start, announce }: Program<Server>,
): Promise<void> {
  const env = {
    ...process.env,
    PORT: port?.toString() ?? process.env.PORT,
    MOLECULE_HOST: host ?? process.env.MOLECULE_HOST,
    MOLECULE_DATA_DIR: dataDir ?? process.env.MOLECULE_DATA_DIR,
  };
  // Heard from the first moment, so that a signal during the start still stops cleanly.
  const stopAsked = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
  // A second Ctrl-C gives up on a start or a stop that hangs.
  process.once("SIGINT", () => process.once("SIGINT", () => process.exit(1)));
  const server = await start(env).catch((error) => {
    const fault = FOLDER_FAULTS[errorCode(error)];
    if (!fault) throw error;
    throw new Error(`the data folder ${dataFolder(env)} cannot be used, as ${fault}; choose another with --data-dir`);
  });
  try {
    await announce(server);
    await (supervised ? Promise.race([stopAsked, endOfInput()]) : stopAsked);
    if (process.stderr.isTTY) note("\nStopping…");
  } finally {
    await server.stop();
  }
}
