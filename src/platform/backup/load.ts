import { migrations } from "../../../migrations/index.ts";
import { sidecarMigrations } from "../../../migrations/sidecar/index.ts";
import { applyMigrations } from "../../infra/database/migrate.ts";
import { badRequest } from "../../infra/errors.ts";
import type { Extractor } from "../../infra/files/extract.ts";
import type { Entry, Row, Table } from "./archive.ts";
import { quoted, readCatalog, type Shape } from "./catalog.ts";
import type { Contents } from "./contents.ts";
import type { Target } from "./target.ts";

/** The first is filled by migrating. The others say which servers are alive, and none of those is. */
const NOT_LOADED = ["schema_migrations", "servers", "links"];
const SIDECAR_TABLE = "memory_records";

interface Load {
  blocks: AsyncIterable<Entry[]>;
  contents: Contents;
  target: Target;
  extractor: Extractor;
  /** The tables that are being replaced. Clients hold their `seq` as cursors, so it must not be given out again. */
  replaced: Shape[];
}

/** Builds the schema that the backup had, fills it, and migrates. Gives the tables that no migration makes. */
export async function load({ blocks, contents, target, extractor, replaced }: Load): Promise<string[]> {
  const { db, engine, query } = target;
  const { had = [], pending = [] } = Object.groupBy(migrations, ({ name }) =>
    contents.manifest.migrations.includes(name) ? "had" : "pending",
  );
  const others = (await readCatalog(query, engine)).map(({ name }) => name);
  await applyMigrations(db, engine, had);
  if (contents.tables.has(SIDECAR_TABLE)) {
    for (const script of Object.values(sidecarMigrations[engine])) await target.runScript(script);
  }
  const shapes = (await readCatalog(query, engine)).filter(({ name }) => !others.includes(name));
  const checkReferences = await target.suspendReferences();
  const lastSeqs = new Map<string, number>();
  const foreign: string[] = [];
  const rows: Row[] = [];
  let filling: { table: Table; shape?: Shape } | null = null;

  async function shapeFor({ name, columns, last_seq }: Table): Promise<Shape | undefined> {
    if (NOT_LOADED.includes(name)) return undefined;
    const shape = shapes.find((known) => known.name === name);
    if (!shape) return void foreign.push(name);
    const extra = columns.find((column) => !shape.columns.includes(column));
    if (extra) throw badRequest(`the backup has the column ${name}.${extra}, which this Molecule does not know`);
    lastSeqs.set(name, last_seq);
    // A migration may have put rows there.
    await query(`delete from ${quoted(name)}`);
    return shape;
  }

  async function insertRows(): Promise<void> {
    const batch = rows.splice(0);
    if (filling?.shape && batch.length > 0) await target.insert(filling.shape, filling.table.columns, batch);
  }

  for await (const entries of blocks) {
    for (const entry of entries) {
      if (Array.isArray(entry)) {
        if (filling) rows.push(entry);
        else extractor.append(entry[0] as Uint8Array);
        continue;
      }
      await insertRows();
      filling = entry.kind === "table" ? { table: entry, shape: await shapeFor(entry) } : null;
      if ("path" in entry) extractor.add(entry);
    }
    await insertRows();
  }
  extractor.finish();

  for (const shape of shapes) {
    const before = replaced.find(({ name }) => name === shape.name)?.lastSeq ?? 0;
    await target.countFrom(shape, Math.max(before, lastSeqs.get(shape.name) ?? 0));
  }
  await checkReferences();
  await applyMigrations(db, engine, pending);
  return foreign;
}
