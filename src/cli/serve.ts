import { startServer } from "../platform/server.ts";

export interface ServeOptions {
  port?: string;
  host?: string;
  dataDir?: string;
}

export async function serve({ port, host, dataDir }: ServeOptions): Promise<void> {
  const { env } = process;
  const server = await startServer({
    env: {
      ...env,
      PORT: port ?? env.PORT,
      MOLECULE_HOST: host ?? env.MOLECULE_HOST,
      MOLECULE_DATA_DIR: dataDir ?? env.MOLECULE_DATA_DIR,
    },
  });
  const stopped = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
  console.log(`Molecule is running at ${server.url}`);
  if (process.stdout.isTTY) {
    const { sessions, settings, adminToken } = server.app;
    console.log(`Sign in: ${(await sessions.createLink(settings.externalUrl ?? server.url, adminToken.id)).url}`);
  }
  await stopped;
  await server.stop();
  process.exit(0);
}
