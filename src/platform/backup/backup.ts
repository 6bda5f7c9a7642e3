import { existsSync, realpathSync, rmSync, statSync } from "node:fs";
import { open, rename } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";
import { migrations } from "../../../migrations/index.ts";
import { flush } from "../../infra/data-dir.ts";
import { lockFolder } from "../../infra/database/sqlite.ts";
import { copySqlite } from "../../infra/database/sqlite-copy.ts";
import { badRequest, conflict, notFound, Refusal } from "../../infra/errors.ts";
import { type Skip, walk } from "../../infra/files/walk.ts";
import { version } from "../../infra/self.ts";
import { type Entry, type Manifest, writeArchive } from "./archive.ts";
import { isBackup } from "./blocks.ts";
import { createTally, type Progress, type Summary, summarise } from "./contents.ts";
import { FOLDERS, hasListener, type Installation, KEYS, keyFits, SIDECAR, WORKSPACES } from "./places.ts";
import { openSnapshot, type Snapshot } from "./snapshot.ts";

const MAX_NAMED_SKIPS = 10;
const WITH_VOLUMES = ["auto", "docker", "swarm"];

interface BackupOptions {
  keys?: boolean;
  volumes?: boolean;
  progress?: Progress;
}

/** Writes `file` whole or not at all. A server may be running. */
export async function backUp(
  installation: Installation,
  file: string,
  { keys = true, volumes = true, progress }: BackupOptions = {},
): Promise<Summary> {
  const { dataDir, sidecarFile } = installation;
  const path = resolve(file);
  await checkDestination(installation, path);
  await using opened = new AsyncDisposableStack();
  const snapshot = opened.use(await openSource(installation));
  const setting = async (key: string): Promise<string | null> =>
    (await snapshot.query<{ value: string }>("select value from settings where key = $1", key))[0]?.value ?? null;
  const manifest: Manifest = {
    kind: "manifest",
    version,
    created_at: new Date().toISOString(),
    engine: snapshot.engine,
    migrations: snapshot.migrations,
    key_check: await setting("key_check"),
  };
  const notes: string[] = [];
  // Stored when agents first run on an engine.
  const nameOnEngine: string | null = JSON.parse((await setting("installation")) ?? "null");
  const { provisioner } = installation.docker;
  const takesVolumes = volumes && WITH_VOLUMES.includes(provisioner);
  if (nameOnEngine && !takesVolumes) {
    const reason = volumes ? `, since MOLECULE_PROVISIONER is ${provisioner}` : "";
    notes.push(`Working files in Docker volumes are not in this backup${reason}.`);
  }
  if (installation.sidecarHasOwnPostgres)
    notes.push("The memory sidecar's own Postgres database is not in this backup.");

  let skipped = 0;
  const skip: Skip = (name, cause) => {
    if (++skipped <= MAX_NAMED_SKIPS) notes.push(`Left out ${Buffer.from(name, "latin1").subarray(0, 200)}: ${cause}.`);
  };
  const [draft, sidecarCopy] = [`${path}.${process.pid}.partial`, `${path}.${process.pid}.sidecar.partial`];

  async function* entries(): AsyncGenerator<Entry> {
    yield manifest;
    for (const table of snapshot.tables) {
      yield { kind: "table", name: table.name, columns: table.columns, last_seq: table.lastSeq };
      yield* snapshot.rows(table);
    }
    // An open snapshot keeps either engine from reusing space.
    await opened.disposeAsync();
    if (sidecarFile && existsSync(sidecarFile)) {
      copySqlite(sidecarFile, sidecarCopy);
      yield* walk(sidecarCopy, SIDECAR, skip);
    }
    for (const name of [...(keys ? KEYS : []), ...FOLDERS]) {
      if (name === WORKSPACES && nameOnEngine && takesVolumes) {
        const { withVolumes } = await import("./working-files.ts");
        yield* withVolumes(installation, nameOnEngine, skip, (line) => notes.push(line));
      } else yield* walk(join(dataDir.root, name), name, skip);
    }
  }

  const { contents, count } = createTally(manifest);
  async function* counted(): AsyncGenerator<Entry> {
    for await (const entry of entries()) {
      count(entry);
      yield entry;
    }
  }

  try {
    await using output = await open(draft, "wx", 0o600);
    const bytes = await writeArchive(output, counted(), (done) => progress?.("Writing", done));
    await output.sync();
    await rename(draft, path);
    flush(dirname(path));
    if (skipped > MAX_NAMED_SKIPS) notes.push(`Left out ${skipped - MAX_NAMED_SKIPS} more.`);
    if (!keyFits(contents.encryptionKey, manifest.key_check)) {
      notes.push("The encryption key is not in this backup. Keep it elsewhere: the restored server needs it.");
    }
    return { file: path, bytes, ...summarise(contents), notes };
  } finally {
    for (const leftover of [draft, sidecarCopy]) rmSync(leftover, { force: true });
  }
}

async function checkDestination({ dataDir }: Installation, path: string): Promise<void> {
  const folder = dirname(path);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw notFound(`there is no folder ${folder}`);
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw badRequest(`${path} is not a file; name the file to write`);
  if (existing?.size && !(await isBackup(path))) throw conflict(`${path} exists and is no backup; choose another name`);
  const real = (at: string): string => join(realpathSync(at), sep);
  const taken = FOLDERS.map((name) => join(dataDir.root, name)).filter((at) => existsSync(at));
  const around = taken.find((at) => real(folder).startsWith(real(at)));
  if (around) throw badRequest(`${around} is itself part of a backup; write the file elsewhere`);
}

async function openSource(installation: Installation): Promise<Snapshot> {
  const { dataDir, databaseUrl } = installation;
  // After a move to Postgres the folder still has its last SQLite file, which must not pass for the live data.
  if (!databaseUrl && (await hasListener(dataDir)) && !isLocked(installation)) {
    throw conflict(`the server on ${dataDir.root} does not use SQLite; set DATABASE_URL as it is set for that server`);
  }
  const snapshot = await openSnapshot(installation);
  if (snapshot?.migrations.some((name) => name === migrations[0]?.name)) return snapshot;
  await snapshot?.[Symbol.asyncDispose]();
  throw notFound(
    `there is no server's database in ${databaseUrl ? "DATABASE_URL" : dataDir.root}; give the server's --data-dir and DATABASE_URL`,
  );
}

function isLocked({ dataDir }: Installation): boolean {
  try {
    lockFolder(dataDir).close();
    return false;
  } catch (error) {
    if (error instanceof Refusal) return true;
    throw error;
  }
}
