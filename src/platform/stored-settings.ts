import type { Sql, Tx } from "../infra/database/database.ts";

// The `settings` table: what belongs to the whole installation, as JSON by key.

export async function readStored<Value>(sql: Sql, key: string): Promise<Value | undefined> {
  const row = await sql.selectFrom("settings").select("value").where("key", "=", key).executeTakeFirst();
  return row && JSON.parse(row.value);
}

export async function writeStored({ sql }: Tx, key: string, value: unknown): Promise<void> {
  const json = { value: JSON.stringify(value) };
  await sql
    .insertInto("settings")
    .values({ key, ...json })
    .onConflict((existing) => existing.column("key").doUpdateSet(json))
    .execute();
}
