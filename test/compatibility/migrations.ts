import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DummyDriver, Kysely, PostgresAdapter, PostgresQueryCompiler, SqliteQueryCompiler } from "kysely";
import { controlPlaneMigrations } from "../../migrations/control-plane/index.ts";
import { migrations } from "../../migrations/index.ts";
import { sidecarMigrations } from "../../migrations/sidecar/index.ts";

const FOLDER = join(import.meta.dir, "../../migrations");
const COMPILERS = { sqlite: SqliteQueryCompiler, postgres: PostgresQueryCompiler };

const digest = (texts) => Bun.SHA256.hash(texts.join().replace(/\s+/g, ""), "hex").slice(0, 16);

/** What it runs on an empty database, which also changes with the helpers that it calls. */
async function statementsOf(migration, engine) {
  const statements = [];
  const dialect = {
    createAdapter: () => new PostgresAdapter(),
    createDriver: () => new DummyDriver(),
    createQueryCompiler: () => new COMPILERS[engine](),
  };
  await migration.up(new Kysely({ dialect, log: ({ query }) => statements.push(query.sql) }), engine);
  return statements;
}

async function fingerprint(folder, migration) {
  const source = readFileSync(join(FOLDER, folder, `${migration.name.replace(/^\D+/, "")}.ts`), "utf8");
  const statements = await Promise.all(Object.keys(COMPILERS).map((engine) => statementsOf(migration, engine)));
  return `${migration.name}: source ${digest([source])}, statements ${digest(statements)}`;
}

/** For each set of migrations, one line for each, in the order in which they run. */
export async function migrationPrints() {
  const ofSidecar = (engine) =>
    Object.entries(sidecarMigrations[engine]).map(([name, sql]) => `${name}: ${digest([sql])}`);
  return {
    server: await Promise.all(migrations.map((one) => fingerprint(".", one))),
    "control plane": await Promise.all(controlPlaneMigrations.map((one) => fingerprint("control-plane", one))),
    "sidecar on SQLite": ofSidecar("sqlite"),
    "sidecar on Postgres": ofSidecar("postgres"),
  };
}
