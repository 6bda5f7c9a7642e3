import { type RawBuilder, type Selectable, sql } from "kysely";
import { type Clock, timestamp } from "../infra/clock.ts";
import { badRequest, notFound } from "../infra/errors.ts";
import type { MemoryRecord, SearchRecords, WriteRecord } from "../infra/memory/contract.ts";
import { storedTime } from "../infra/memory/input.ts";
import { createRoom } from "../infra/memory/room.ts";
import { containing, matching, narrowed, nearest, type Source, select, type Window } from "../infra/memory/search.ts";
import { indexTerms } from "../infra/memory/terms.ts";
import { unitVector, vectorToBytes } from "../infra/memory/vectors.ts";
import { MAX_MEMORY_BYTES } from "../protocol/memory.ts";
import type { Namespaces } from "./namespaces.ts";
import type { SidecarTables, Storage } from "./storage.ts";

const DEFAULT_LIMIT = 20;
/** A team or a whole org shares one namespace. */
const MAX_RECORDS = 1_000_000;
const COLUMNS = sql`m.seq, m.id, m.namespace, m.content, m.kind, m.source, m.created_at, m.expires_at, m.pin, m.propagation`;

type Row = Omit<Selectable<SidecarTables["memory_records"]>, "terms" | "embedding"> & { score?: number };

export interface Records {
  write(namespace: string, record: WriteRecord): Promise<{ id: string; namespace: string }>;
  search(request: SearchRecords): Promise<MemoryRecord[]>;
  forget(id: string, namespace: string): Promise<void>;
}

export function createRecords({ db, engine, comparesVectors }: Storage, namespaces: Namespaces, clock: Clock): Records {
  const alive = () => sql<boolean>`(expires_at is null or expires_at > ${timestamp(clock)})`;

  const room = createRoom(MAX_RECORDS);

  async function checkRoom(namespace: string, id: string): Promise<void> {
    const own = db.selectFrom("memory_records").where("namespace", "=", namespace);
    const counted = own.select(({ fn }) => fn.countAll<number>().as("count"));
    if (await room(namespace, async () => Number((await counted.executeTakeFirstOrThrow()).count))) return;
    if (await own.select("id").where("id", "=", id).executeTakeFirst()) return;
    throw badRequest(`a namespace may hold ${MAX_RECORDS} memories; forget some`);
  }

  function conditions({ kinds, id, where = {} }: SearchRecords): RawBuilder<unknown>[] {
    const propagation = engine === "sqlite" ? sql`m.propagation` : sql`m.propagation::json`;
    const fields = Object.entries(where).map(
      ([name, values]) => sql`((${propagation} ->> cast(${name} as text)) in (${sql.join(values)})) is not false`,
    );
    return [
      alive(),
      ...fields,
      ...(kinds?.length ? [sql`m.kind in (${sql.join(kinds)})`] : []),
      ...(id ? [sql`m.id = ${id.toLowerCase()}`] : []),
    ];
  }

  function byVector(source: Source, wanted: Float32Array, window: Window): Promise<Row[]> {
    if (engine === "sqlite") return nearest<Row>(source, sql`m.embedding`, wanted, window);
    const distance = sql`(m.embedding::vector <=> ${JSON.stringify([...wanted])}::vector)`;
    const comparable = narrowed(source, sql`cardinality(m.embedding) = ${wanted.length}`);
    return select({ ...comparable, columns: sql`${COLUMNS}, 1 - ${distance} as score` }, window, { rank: distance });
  }

  function find(source: Source, { query, contains, embedding, limit, offset }: SearchRecords): Promise<Row[]> {
    const window = { limit: limit || DEFAULT_LIMIT, offset: offset ?? 0 };
    const vector = comparesVectors && vectorOf(embedding);
    if (vector) return byVector(source, vector, window);
    return query?.trim() ? matching(source, query.trim(), window) : containing(source, contains ?? "", window);
  }

  return {
    async write(namespace, { id: given, content, kind, source, pin, propagation, embedding, expires_at, created_at }) {
      if (content.trim() === "") throw badRequest("content must not be blank");
      if (Buffer.byteLength(content) > MAX_MEMORY_BYTES) throw badRequest(`content is over ${MAX_MEMORY_BYTES} bytes`);
      const id = given?.toLowerCase() ?? Bun.randomUUIDv7();
      const vector = vectorOf(embedding);
      const fields = {
        namespace,
        content,
        kind,
        source,
        pin: pin ? 1 : 0,
        terms: indexTerms(content),
        propagation: propagation ? JSON.stringify(propagation) : null,
        embedding: vector && (engine === "sqlite" ? vectorToBytes(vector) : [...vector]),
        expires_at: expires_at ? storedTime(expires_at, "expires_at") : null,
        ...(created_at && { created_at: storedTime(created_at, "created_at") }),
      };
      await namespaces.ensure(namespace);
      await checkRoom(namespace, id);
      await db
        .insertInto("memory_records")
        .values({ id, created_at: timestamp(clock), ...fields })
        .onConflict((conflict) => conflict.column("id").doUpdateSet(fields))
        .execute();
      return { id, namespace };
    },

    async search(request) {
      const names = await namespaces.existing(request.namespaces);
      if (names.length === 0) return [];
      const where = sql.join([sql`m.namespace in (${sql.join(names)})`, ...conditions(request)], sql` and `);
      return (await find({ db, engine, table: "memory_records", columns: COLUMNS, where }, request)).map(toRecord);
    },

    async forget(id, namespace) {
      const row = db.deleteFrom("memory_records").where("id", "=", id.toLowerCase()).where("namespace", "=", namespace);
      if (!(await row.where(alive()).returning("id").executeTakeFirst())) throw notFound("memory not found");
    },
  };
}

function vectorOf(embedding: number[] | null | undefined): Float32Array | null {
  if (!embedding?.length) return null;
  const vector = unitVector(embedding);
  if (!vector) throw badRequest("embedding must have a length that is finite and above zero");
  return vector;
}

function toRecord({ seq: _, expires_at, pin, propagation, ...row }: Row): MemoryRecord {
  return {
    ...row,
    expires_at: expires_at ?? undefined,
    pin: pin === 1 || undefined,
    propagation: propagation ? JSON.parse(propagation) : undefined,
  };
}
