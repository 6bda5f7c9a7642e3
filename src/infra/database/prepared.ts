import type { Statement } from "bun:sqlite";
import type { Compilable, CompiledQuery } from "kysely";
import { type Sql, storable } from "./connections.ts";

const MARK = "\u0001";

/** For each SQLite connection, the way to its driver. */
export const nativeStatements = new WeakMap<Sql, (text: string) => Statement>();

/** Stands for the parameters while a query is built. It cannot be spread: see `columns`. */
const placeholders = new Proxy({}, { get: (_, name) => MARK + String(name) });

export type Prepared<Params, Row> = (sql: Sql, params: Params) => Promise<Row[]>;

/**
 * A query for a path that every request or message takes. Building a query costs ten times as much as SQLite takes to
 * run it, so `build` runs once for each engine, with placeholders: its shape must not depend on their values.
 */
export function prepared<Params, Row>(build: (sql: Sql, params: Params) => Compilable<Row>): Prepared<Params, Row> {
  const compiled = new Map<boolean, { query: CompiledQuery<Row>; names: (string | null)[] }>();

  function compile(sql: Sql) {
    const query = build(sql, placeholders as Params).compile();
    const names = query.parameters.map((value) =>
      typeof value === "string" && value[0] === MARK ? value.slice(1) : null,
    );
    const plan = { query, names };
    compiled.set(nativeStatements.has(sql), plan);
    return plan;
  }

  return async (sql, params) => {
    const statementFor = nativeStatements.get(sql);
    const { query, names } = compiled.get(statementFor !== undefined) ?? compile(sql);
    const values = query.parameters.slice();
    for (let at = 0; at < names.length; at++) {
      const name = names[at];
      if (name) values[at] = storable(params[name as keyof Params] ?? null);
    }
    if (statementFor) return statementFor(query.sql).all(...values) as Row[];
    return (await sql.executeQuery<Row>({ ...query, parameters: values })).rows;
  };
}

/** These parameters as the values of the columns that have their names. */
export function columns<Params, const Name extends keyof Params>(params: Params, names: Name[]): Pick<Params, Name> {
  return Object.fromEntries(names.map((name) => [name, params[name]])) as Pick<Params, Name>;
}
