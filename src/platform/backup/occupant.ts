import { Database } from "bun:sqlite";
import { existsSync, readdirSync, statSync } from "node:fs";
import { migrations } from "../../../migrations/index.ts";
import type { Migration } from "../../../migrations/migration.ts";
import { lockFolder } from "../../infra/database/sqlite.ts";
import { conflict, errorCode, Refusal } from "../../infra/errors.ts";
import { quoted, type Shape } from "./catalog.ts";
import { hasListener, type Installation } from "./places.ts";
import { openSnapshot } from "./snapshot.ts";

/** What is already in the place that a restore would fill. */
export interface Occupant {
  /** Whatever holds data, in words. */
  replaces: string[];
  tables: Shape[];
  applied: Migration[];
}

/** Changes nothing. Refuses a Postgres database whose tables this release cannot tell from someone else's. */
export async function findOccupant(installation: Installation, paths: Iterable<string>): Promise<Occupant> {
  const { databaseUrl } = installation;
  const replaces = [...paths].filter(holdsAnything);
  // A SQLite file may be damaged: that is what backups are for.
  await using snapshot = await openSnapshot(installation).catch((error) =>
    databaseUrl ? Promise.reject(error) : null,
  );
  const { tables = [], migrations: names = [] } = snapshot ?? {};
  const applied = migrations.filter(({ name }) => names.includes(name));
  if (!snapshot || !databaseUrl) return { replaces, tables, applied };

  if (applied.length < names.length) {
    const whose = applied.length > 0 ? "a newer Molecule" : "a control plane or another program";
    throw conflict(`the database in DATABASE_URL belongs to ${whose}; restore into an empty one`);
  }
  const probes = tables.filter(({ name }) => name !== "schema_migrations").map(({ name }) => quoted(name));
  const anyRow = probes.map((table) => `exists (select from ${table})`).join(" or ") || "false";
  if ((await snapshot.query(`select where ${anyRow}`)).length > 0) replaces.unshift("the database in DATABASE_URL");
  return { replaces, tables, applied };
}

function holdsAnything(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory() ? readdirSync(path).length > 0 : Boolean(stats?.size);
}

/** Keeps a SQLite server from starting. Refuses while anything runs on the folder, or has one of `databases` open. */
export async function claimFolder({ dataDir }: Installation, databases: string[]): Promise<Disposable> {
  const running = `a server is running on ${dataDir.root}; stop it first`;
  using claimed = new DisposableStack();
  try {
    claimed.use(lockFolder(dataDir));
  } catch (error) {
    throw error instanceof Refusal ? conflict(running) : error;
  }
  if (await hasListener(dataDir)) throw conflict(`${running}, or remove ${dataDir.address} if none is`);
  const open = databases.find(isOpenElsewhere);
  if (open) throw conflict(`another program, such as the memory sidecar, has ${open} open; stop it first`);
  return claimed.move();
}

function isOpenElsewhere(path: string): boolean {
  if (!existsSync(path)) return false;
  try {
    using database = new Database(path);
    database.run("pragma locking_mode = exclusive");
    database.run("begin exclusive");
    return false;
  } catch (error) {
    return errorCode(error) === "SQLITE_BUSY";
  }
}
