import { setImmediate as makeWay } from "node:timers/promises";
import { type QueryExecutorProvider, type RawBuilder, sql } from "kysely";
import type { Engine } from "../../../migrations/migration.ts";
import { containsText, isLiteral, queryTerms } from "./terms.ts";
import { cosine, vectorFromBytes } from "./vectors.ts";

const PAGE = 250;

export interface SearchRow {
  seq: number;
  content: string;
  created_at: string;
  pin?: number;
}

/** Some rows of the server's table or the sidecar's. In `columns` and `where` the table is called `m`. */
export interface Source {
  db: QueryExecutorProvider;
  engine: Engine;
  table: "memories" | "memory_records";
  columns: RawBuilder<unknown>;
  where: RawBuilder<unknown>;
}

export interface Window {
  limit: number;
  offset: number;
}

/** What goes before relevance, and what decides between equals. */
function sortKeys({ table }: Source): { first: (keyof SearchRow)[]; last: (keyof SearchRow)[] } {
  return { first: table === "memory_records" ? ["pin"] : [], last: ["created_at", "seq"] };
}

const column = (name: string): RawBuilder<unknown> => sql.ref(`m.${name}`);

/** Pinned rows, then the best by the ascending `rank`, then the newest. */
export async function select<Row>(
  source: Source,
  { limit, offset }: Window,
  { rank, from = sql`${sql.table(source.table)} m` }: { rank?: RawBuilder<unknown>; from?: RawBuilder<unknown> } = {},
): Promise<Row[]> {
  const { first, last } = sortKeys(source);
  const descending = (name: string) => sql`${column(name)} desc`;
  const order = sql.join([...first.map(descending), ...(rank ? [rank] : []), ...last.map(descending)]);
  const query = sql<Row>`
    select ${source.columns} from ${from} where ${source.where} order by ${order} limit ${limit} offset ${offset}`;
  return (await query.execute(source.db)).rows;
}

export function narrowed(source: Source, condition: RawBuilder<unknown>): Source {
  return { ...source, where: sql`${source.where} and ${condition}` };
}

/** Every row, a page at a time, in the order of `select`. */
export async function* scan<Row extends SearchRow>(source: Source): AsyncGenerator<Row[]> {
  const keys = Object.values(sortKeys(source)).flat();
  for (let rest = source; ; ) {
    const page = await select<Row>(rest, { limit: PAGE, offset: 0 });
    const end = page[PAGE - 1];
    yield page;
    if (!end) return;
    rest = narrowed(source, sql`(${sql.join(keys.map(column))}) < (${sql.join(keys.map((key) => end[key]))})`);
    // SQLite answers without leaving the event loop.
    await makeWay();
  }
}

/** Matched here, since SQLite folds the case of ASCII alone. */
export async function containing<Row extends SearchRow>(source: Source, text: string, window: Window): Promise<Row[]> {
  if (text === "") return select(source, window);
  const end = window.offset + window.limit;
  const found: Row[] = [];
  for await (const page of scan<Row>(source)) {
    found.push(...page.filter(({ content }) => containsText(content, text)));
    if (found.length >= end) break;
  }
  return found.slice(window.offset, end);
}

/** Rows that have all the words of `query`, the best first. */
export function matching<Row extends SearchRow>(source: Source, query: string, window: Window): Promise<Row[]> {
  if (isLiteral(query)) return containing(source, query, window);
  const terms = queryTerms(query);
  if (source.engine === "postgres") {
    const wanted = sql`plainto_tsquery(${sql.lit(`${source.table}_english`)}, ${terms.join(" ")})`;
    return select(narrowed(source, sql`m.words @@ ${wanted}`), window, { rank: sql`-ts_rank(m.words, ${wanted}, 1)` });
  }
  const index = sql.table(`${source.table}_fts`);
  return select(narrowed(source, sql`${index} match ${terms.map((term) => `"${term}"`).join(" ")}`), window, {
    // A cross join keeps the text index in the lead, whatever the planner makes of the other conditions.
    from: sql`${index} cross join ${sql.table(source.table)} m on m.seq = ${index}.rowid`,
    rank: sql`bm25(${index})`,
  });
}

/** Compares `wanted` with the bytes in `stored` for every row, so it is exact and takes time in step with the rows. */
export async function nearest<Row extends SearchRow>(
  source: Source,
  stored: RawBuilder<unknown>,
  wanted: Float32Array,
  { limit, offset }: Window,
): Promise<(Row & { score: number })[]> {
  const withVectors = { ...source, columns: sql`${source.columns}, ${stored} as vector` };
  let best: (Row & { score: number })[] = [];
  for await (const page of scan<Row & { vector?: Uint8Array | null }>(withVectors)) {
    for (const { vector, ...row } of page) {
      if (vector?.length !== wanted.byteLength) continue;
      best.push({ ...(row as unknown as Row), score: cosine(wanted, vectorFromBytes(vector)) });
    }
    best = best.sort((a, b) => (b.pin ?? 0) - (a.pin ?? 0) || b.score - a.score).slice(0, offset + limit);
  }
  return best.slice(offset);
}
