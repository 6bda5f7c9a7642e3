import type { Expression, Selectable, SqlBool } from "kysely";
import { sql } from "kysely";
import { type Clock, timestamp } from "../infra/clock.ts";
import { badRequest, notFound } from "../infra/errors.ts";
import { kindOfNamespace, type PatchNamespace, type PutNamespace } from "../infra/memory/contract.ts";
import { storedTime } from "../infra/memory/input.ts";
import type { SidecarTables, Storage } from "./storage.ts";

const DELETE_BATCH = 200;
const PAUSE_MS = 5;

type Row = Selectable<SidecarTables["memory_namespaces"]>;

/** An expired namespace counts as absent, and its memories with it. */
export interface Namespaces {
  put(name: string, fields: PutNamespace): Promise<object>;
  patch(name: string, fields: PatchNamespace): Promise<object>;
  remove(name: string): Promise<void>;
  /** Creates it if it is absent. */
  ensure(name: string): Promise<void>;
  existing(names: string[]): Promise<string[]>;
  deleteExpired(): Promise<void>;
}

export function createNamespaces({ db }: Storage, clock: Clock): Namespaces {
  const table = db.selectFrom("memory_namespaces");
  const expired = () => sql<SqlBool>`expires_at <= ${timestamp(clock)}`;

  /** With pauses, in which the server can commit. */
  async function deleteRecords(condition: Expression<SqlBool>): Promise<void> {
    const batch = db.selectFrom("memory_records").select("seq").where(condition).limit(DELETE_BATCH);
    while (await batch.executeTakeFirst()) {
      await db.deleteFrom("memory_records").where("seq", "in", batch).execute();
      await Bun.sleep(PAUSE_MS);
    }
  }

  async function drop(name: string): Promise<void> {
    await deleteRecords(sql`namespace = ${name}`);
    await db.deleteFrom("memory_namespaces").where("name", "=", name).execute();
  }

  async function exists(name: string): Promise<boolean> {
    const row = await table.select("expires_at").where("name", "=", name).executeTakeFirst();
    if (!row?.expires_at || row.expires_at > timestamp(clock)) return row !== undefined;
    await drop(name);
    return false;
  }

  const insert = (name: string, fields: Pick<Row, "kind"> & Partial<Row>) =>
    db.insertInto("memory_namespaces").values({ name, created_at: timestamp(clock), ...fields });

  return {
    async put(name, { kind, expires_at = null, metadata = null }) {
      const fields = { kind, ...toColumns({ expires_at, metadata }) };
      await exists(name);
      const upsert = insert(name, fields).onConflict((conflict) => conflict.column("name").doUpdateSet(fields));
      return toNamespace(await upsert.returningAll().executeTakeFirstOrThrow());
    },

    async patch(name, { expires_at, metadata }) {
      if (expires_at === undefined && metadata === undefined) throw badRequest("give expires_at, metadata or both");
      const update = db.updateTable("memory_namespaces").set(toColumns({ expires_at, metadata }));
      const row = (await exists(name)) && (await update.where("name", "=", name).returningAll().executeTakeFirst());
      if (!row) throw notFound("namespace not found");
      return toNamespace(row);
    },

    async remove(name) {
      if (!(await exists(name))) throw notFound("namespace not found");
      await drop(name);
    },

    async ensure(name) {
      if (await exists(name)) return;
      await insert(name, { kind: kindOfNamespace(name) })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    },

    async existing(names) {
      const live = table.select("name").where("name", "in", names).where(sql<SqlBool>`(${expired()}) is not true`);
      return (await live.execute()).map(({ name }) => name);
    },

    async deleteExpired() {
      await deleteRecords(expired());
      for (const { name } of await table.select("name").where(expired()).execute()) await exists(name);
    },
  };
}

/** Undefined leaves a column as it is, and null clears it. */
function toColumns({ expires_at, metadata }: PatchNamespace): Partial<Row> {
  return {
    expires_at: typeof expires_at === "string" ? storedTime(expires_at, "expires_at") : expires_at,
    metadata: metadata && JSON.stringify(metadata),
  };
}

function toNamespace({ expires_at, metadata, ...row }: Row): object {
  return { ...row, expires_at: expires_at ?? undefined, metadata: metadata ? JSON.parse(metadata) : undefined };
}
