import { SQL } from "bun";
import { afterTest, tempDir } from "./cleanup.ts";

export const onPostgres = Boolean(process.env.TEST_POSTGRES_URL);

/** The settings for an empty data folder and database, on whichever engine this run tests. */
export async function freshStorage() {
  const env = { MOLECULE_DATA_DIR: tempDir() };
  if (!onPostgres) return env;
  const name = `test_${crypto.randomUUID().replaceAll("-", "")}`;
  const cluster = new SQL(process.env.TEST_POSTGRES_URL, { max: 1 });
  await cluster.unsafe(`create database ${name}`);
  afterTest(async () => {
    await cluster.unsafe(`drop database ${name} with (force)`);
    await cluster.close();
  });
  return { ...env, DATABASE_URL: new URL(`/${name}`, process.env.TEST_POSTGRES_URL).href };
}
