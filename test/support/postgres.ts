import { chmodSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { $ } from "bun";
import { freePort } from "./ports.ts";

/** The database from which each test's own is copied. */
export const MIGRATED = "migrated";

function findPrograms(): string | null {
  const onPath = Bun.which("initdb");
  if (onPath) return dirname(onPath);
  try {
    const newest = readdirSync("/usr/lib/postgresql").sort((a, b) => Number(b) - Number(a))[0];
    return Bun.which(`/usr/lib/postgresql/${newest}/bin/initdb`) ? `/usr/lib/postgresql/${newest}/bin` : null;
  } catch {
    return null;
  }
}

/** A cluster of its own on a free loopback port; null if Postgres is not installed. */
export async function startPostgres(): Promise<{ url: string; stop(): Promise<void> } | null> {
  const bin = findPrograms();
  if (!bin) return null;
  const folder = mkdtempSync(join(tmpdir(), "molecule-pg-"));
  // Postgres refuses to run as root.
  const asOwner = process.getuid?.() === 0 ? ["runuser", "-u", "postgres", "--"] : [];
  if (asOwner.length > 0) chmodSync(folder, 0o777);
  const run = (program: string, ...args: string[]) =>
    $`${[...asOwner, join(bin, program), "-D", join(folder, "data"), ...args]}`.cwd(folder).quiet();

  const port = freePort();
  const options = `-p ${port} -h 127.0.0.1 -k ${folder} -c fsync=off -c full_page_writes=off -c autovacuum=off -c shared_buffers=16MB`;
  await run("initdb", "-U", "molecule", "-A", "trust", "-E", "UTF8", "--no-sync");
  await run("pg_ctl", "-w", "-l", join(folder, "log"), "-o", options, "start");
  return {
    url: `postgres://molecule@127.0.0.1:${port}/postgres`,
    async stop() {
      await run("pg_ctl", "-m", "immediate", "stop");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
