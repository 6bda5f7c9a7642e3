import { statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { migrations } from "../../../migrations/index.ts";
import { createDataDir, readValue } from "../../infra/data-dir.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import { createExtractor } from "../../infra/files/extract.ts";
import { type Manifest, readArchive } from "./archive.ts";
import { type Contents, createTally, type Progress, type Summary, summarise } from "./contents.ts";
import { load } from "./load.ts";
import { claimFolder, findOccupant } from "./occupant.ts";
import { type Installation, keyFits, SIDECAR } from "./places.ts";
import { openSqliteTarget } from "./sqlite-target.ts";
import { destinations, openStaging } from "./staging.ts";

interface RestoreOptions {
  dryRun?: boolean;
  force?: boolean;
  progress?: Progress;
}

export interface Restored extends Summary {
  dry_run: boolean;
  into: string;
  /** What held data before. */
  replaces: string[];
  /** The folders in which the replaced files are kept. */
  kept: string[];
}

/** Puts all of the backup in the place of the installation's data, or none of it. */
export async function restore(
  installation: Installation,
  file: string,
  { dryRun = false, force, progress }: RestoreOptions = {},
): Promise<Restored> {
  const { dataDir, databaseUrl } = installation;
  const path = resolve(file);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw notFound(`${path} ${stats ? "is not a file" : "does not exist"}`);
  const contents = await check(path, progress);
  const paths = destinations(installation, contents.places);
  const notes = adviceFor(installation, contents, paths);
  const into = databaseUrl ? "postgres" : "sqlite";
  const report = { file: path, bytes: stats.size, ...summarise(contents), notes, dry_run: dryRun, into };
  if (dryRun) return { ...report, replaces: (await findOccupant(installation, paths.values())).replaces, kept: [] };

  createDataDir(dataDir);
  const databaseName = basename(dataDir.database);
  using _claim = await claimFolder(
    installation,
    [databaseName, SIDECAR].flatMap((name) => paths.get(name) ?? []),
  );
  const occupant = await findOccupant(installation, paths.values());
  const { replaces, tables } = occupant;
  if (replaces.length > 0 && !force) {
    throw conflict(`there is already data in ${replaces[0]}; add --force to replace it, or restore somewhere empty`);
  }

  using staging = openStaging(installation, paths);
  await using target = databaseUrl
    ? await (await import("./postgres-target.ts")).openPostgresTarget(databaseUrl, occupant)
    : openSqliteTarget(staging.pathOf(databaseName));
  if (!databaseUrl) staging.own(staging.pathOf(databaseName));
  using extractor = createExtractor(staging.pathOf, staging.own);
  const blocks = readArchive(path, (done) => progress?.("Restoring", done));
  for (const name of await load({ blocks, contents, target, extractor, replaced: tables })) {
    notes.push(`The table ${name} is not Molecule's, and was not restored.`);
  }
  await target.commit(staging.swap, staging.undo);
  return { ...report, replaces, kept: staging.finish() };
}

/** Reads the whole file. */
async function check(path: string, progress?: Progress): Promise<Contents> {
  let tally: ReturnType<typeof createTally> | undefined;
  for await (const entries of readArchive(path, (done) => progress?.("Checking", done))) {
    for (const entry of entries) {
      tally ??= createTally(checked(path, entry as Manifest));
      tally.count(entry);
    }
  }
  return tally?.contents as Contents;
}

function checked(path: string, manifest: Manifest): Manifest {
  if (!manifest.migrations.some((name) => name === migrations[0]?.name)) {
    throw badRequest(`${path} is not the backup of a Molecule server`);
  }
  const unknown = manifest.migrations.find((had) => !migrations.some(({ name }) => name === had));
  if (!unknown) return manifest;
  throw conflict(
    `${path} was written by a newer Molecule (${manifest.version}, with ${unknown}); upgrade this one to restore it`,
  );
}

function adviceFor(installation: Installation, contents: Contents, paths: Map<string, string>): string[] {
  const { dataDir, encryptionKey, sidecarFile } = installation;
  const advice: string[] = [];
  const key = encryptionKey ?? contents.encryptionKey ?? readValue(dataDir.encryptionKey);
  if (!keyFits(key, contents.manifest.key_check)) {
    advice.push(
      encryptionKey
        ? "SECRETS_ENCRYPTION_KEY is not the key of this backup's data. Start the server with the original key."
        : `The encryption key is not in this backup. Before the server starts, put it in ${dataDir.encryptionKey} or SECRETS_ENCRYPTION_KEY.`,
    );
  }
  if (paths.has(SIDECAR) && !sidecarFile) {
    advice.push(`The memory sidecar had its own file. Set MEMORY_PLUGIN_DATABASE_URL=sqlite:${paths.get(SIDECAR)}`);
  }
  return advice;
}
