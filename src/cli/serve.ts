import { keepMemoryLevel } from "../infra/collector.ts";
import { dataDirAt } from "../infra/data-dir.ts";
import { type Server, startServer } from "../platform/server.ts";
import { note, print } from "./output.ts";
import { runServer, type ServeOptions } from "./run-server.ts";

export function serve(options: ServeOptions): Promise<void> {
  return runServer(options, {
    dataFolder: (env) => dataDirAt(env.MOLECULE_DATA_DIR).root,
    start: (env) => startServer({ env }),
    async announce(server) {
      keepMemoryLevel();
      print(`Molecule is running at ${server.publicUrl}`);
      if (process.stdout.isTTY) await welcome(server);
    },
  });
}

/** A sign-in link is a credential, so it is shown to a person and kept out of log files. */
async function welcome({ publicUrl, app: { sessions, settings, adminToken } }: Server): Promise<void> {
  const link = await sessions.createLink(settings.externalUrl ?? publicUrl, adminToken.id);
  print(`\nSign in with this link, which works once (\`molecule open\` prints another):\n${link.url}\n`);
  note(`Everything is kept in ${settings.dataDir.root}. Ctrl-C stops the server and its agents.`);
}
