import { dataDirAt } from "../infra/data-dir.ts";
import { errorCode } from "../infra/errors.ts";
import { type Server, startServer } from "../platform/server.ts";
import { note, print } from "./output.ts";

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
}

export async function serve({ port, host, dataDir }: ServeOptions): Promise<void> {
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
  const server = await startServer({ env }).catch((error) => {
    const fault = FOLDER_FAULTS[errorCode(error)];
    if (!fault) throw error;
    const { root } = dataDirAt(env.MOLECULE_DATA_DIR);
    throw new Error(`the data folder ${root} cannot be used, as ${fault}; choose another with --data-dir`);
  });
  try {
    print(`Molecule is running at ${server.url}`);
    if (process.stdout.isTTY) await welcome(server);
    await stopAsked;
    if (process.stderr.isTTY) note("\nStopping…");
  } finally {
    await server.stop();
  }
}

/** A sign-in link is a credential, so it is shown to a person and kept out of log files. */
async function welcome({ url, app: { sessions, settings, adminToken } }: Server): Promise<void> {
  const link = await sessions.createLink(settings.externalUrl ?? url, adminToken.id);
  print(`\nSign in with this link, which works once (\`molecule open\` prints another):\n${link.url}\n`);
  note(`Everything is kept in ${settings.dataDir.root}. Ctrl-C stops the server and its agents.`);
}
