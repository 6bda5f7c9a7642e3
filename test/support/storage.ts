import { SQL } from "bun";
import { afterTest, tempDir } from "./cleanup.ts";
import { MIGRATED } from "./postgres.ts";

export const onPostgres = Boolean(process.env.TEST_POSTGRES_URL);

const cluster = onPostgres ? new SQL(process.env.TEST_POSTGRES_URL, { max: 1 }) : null;

/**
 * The settings for an empty data folder and database, on whichever engine this run tests. On Postgres the tables are
 * already there, which saves each test half a second, unless it asks for a `blank` database.
 */
export async function freshStorage({ blank = false } = {}) {
  const env = { MOLECULE_DATA_DIR: tempDir() };
  if (!cluster) return env;
  const name = `test_${crypto.randomUUID().replaceAll("-", "")}`;
  await cluster.unsafe(`create database ${name} template ${blank ? "template0" : MIGRATED}`);
  afterTest(() => cluster.unsafe(`drop database ${name} with (force)`));
  return { ...env, DATABASE_URL: new URL(`/${name}`, process.env.TEST_POSTGRES_URL).href };
}
