import type { Engine } from "../../../migrations/migration.ts";

export type Query = <Row>(text: string, ...values: unknown[]) => Promise<Row[]>;

/** A table as the database itself describes it, without what the engine derives: text indexes and generated columns. */
export interface Shape {
  name: string;
  columns: string[];
  /** Columns of Postgres's `real[]`, which SQLite and a backup hold as bytes. */
  vectors: string[];
  /** On Postgres, the column that counts up and the name of its sequence. */
  counter?: { column: string; sequence: string };
  lastSeq: number;
}

interface Column {
  owner: string;
  name: string;
  type: string;
  sequence?: string | null;
}

const COLUMNS: Record<Engine, string> = {
  sqlite: `
    select t.name as owner, c.name, c.type from pragma_table_list t, pragma_table_xinfo(t.name) c
    where t.schema = 'main' and t.type = 'table' and t.name not glob 'sqlite_*' and c.hidden = 0
    order by t.name, c.cid`,
  postgres: `
    select t.relname as owner, c.attname as name, c.atttypid::regtype::text as type,
      pg_get_serial_sequence(t.oid::regclass::text, c.attname) as sequence
    from pg_class t join pg_attribute c on c.attrelid = t.oid join pg_namespace n on n.oid = t.relnamespace
    where n.nspname = current_schema() and t.relkind in ('r', 'p') and not t.relispartition
      and c.attnum > 0 and not c.attisdropped and c.attgenerated = ''
      and not exists (select from pg_depend where objid = t.oid and deptype = 'e')
    order by t.relname, c.attnum`,
};

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export async function readCatalog(query: Query, engine: Engine): Promise<Shape[]> {
  const shapes: Shape[] = [];
  const counted = engine === "sqlite" ? await sqliteCounters(query) : new Map<string, number>();
  for (const [name, columns] of Map.groupBy(await query<Column>(COLUMNS[engine]), ({ owner }) => owner)) {
    const serial = columns.find(({ sequence }) => sequence);
    const counter = serial?.sequence ? { column: serial.name, sequence: serial.sequence } : undefined;
    const [used] = counter
      ? await query<{ last_value: number }>(`select last_value from ${counter.sequence} where is_called`)
      : [];
    shapes.push({
      name,
      columns: columns.map((column) => column.name),
      vectors: columns.filter(({ type }) => type === "real[]").map((column) => column.name),
      counter,
      lastSeq: used?.last_value ?? counted.get(name) ?? 0,
    });
  }
  return shapes;
}

async function sqliteCounters(query: Query): Promise<Map<string, number>> {
  const hasAny = (await query("select 1 from sqlite_schema where name = 'sqlite_sequence'")).length > 0;
  const rows = hasAny ? await query<{ name: string; seq: number }>("select name, seq from sqlite_sequence") : [];
  return new Map(rows.map(({ name, seq }) => [name, seq]));
}
