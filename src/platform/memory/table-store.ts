import { sql } from "kysely";
import type { Tx } from "../../infra/database/database.ts";
import { columns, prepared } from "../../infra/database/prepared.ts";
import { sha256 } from "../../infra/digest.ts";
import { conflict, type Refusal } from "../../infra/errors.ts";
import { createRoom } from "../../infra/memory/room.ts";
import { containing, matching, nearest, type Source, scan } from "../../infra/memory/search.ts";
import { indexTerms } from "../../infra/memory/terms.ts";
import { type Memory, SCOPES } from "../../protocol/memory.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Base } from "../base.ts";
import { audit, type Found, MAX_MEMORIES, type Selection, type Store } from "./store.ts";
import type { TableVectors } from "./table-vectors.ts";

const COLUMNS = sql`m.seq, m.id, m.workspace_id, m.content, m.scope, m.namespace, m.created_at`;

type Indexed = Memory & { content_sha256: string; terms: string };
type Row = Found & { seq: number; score?: number };

const insert = prepared((db, row: Indexed) =>
  db
    .insertInto("memories")
    .values(
      columns(row, ["id", "workspace_id", "scope", "namespace", "content", "created_at", "content_sha256", "terms"]),
    ),
);

const duplicates = prepared((db, row: Indexed) =>
  db
    .selectFrom("memories")
    .select("seq")
    .where(({ and }) => and(columns(row, ["content_sha256", "workspace_id", "scope"]))),
);

const held = prepared((db, { workspace_id }: { workspace_id: string }) =>
  db
    .selectFrom("memories")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("workspace_id", "=", workspace_id),
);

const noRoom = (): Refusal => conflict(`a workspace may keep ${MAX_MEMORIES} memories; delete some that it wrote`);

function indexed(memory: Memory): Indexed {
  return { ...memory, content_sha256: sha256(memory.content), terms: indexTerms(memory.content) };
}

function toFound({ seq: _, score, ...row }: Row): Found {
  return { ...row, similarity_score: score };
}

export type TableDeps = Pick<Base, "db" | "settings"> & { activityLog: ActivityLog };

export function createTableStore({ db, settings, activityLog }: TableDeps, vectors?: TableVectors): Store {
  const room = createRoom(MAX_MEMORIES);
  const hasRoom = (tx: Tx, { workspace_id }: Memory): Promise<boolean> =>
    room(workspace_id, async () => (await held(tx.sql, { workspace_id }))[0]?.count ?? 0);

  function source({ authors, scopes, tag }: Selection): Source {
    const where = sql`m.workspace_id in (${authors ? sql.join(authors) : sql`select id from workspaces`})
      and m.scope in (${sql.join(scopes)}) ${tag ? sql`and m.namespace = ${tag}` : sql``}`;
    return {
      db: db.read,
      engine: settings.databaseUrl ? "postgres" : "sqlite",
      table: "memories",
      columns: COLUMNS,
      where,
    };
  }

  async function put(tx: Tx, row: Indexed): Promise<void> {
    await insert(tx.sql, row);
    await audit(activityLog, tx, row);
  }

  /** `full` spares an import from counting a full workspace again for each further entry. */
  async function putIfNew(memory: Memory, full: Set<string>): Promise<"imported" | "skipped"> {
    const row = indexed(memory);
    return db.write(async (tx) => {
      if ((await duplicates(tx.sql, row)).length > 0) return "skipped";
      if (full.has(row.workspace_id) || !(await hasRoom(tx, row))) {
        full.add(row.workspace_id);
        throw noRoom();
      }
      await put(tx, row);
      return "imported";
    });
  }

  return {
    async add(memory) {
      const row = indexed(memory);
      const saveVector = await vectors?.prepare([memory]);
      await db.write(async (tx) => {
        if (!(await hasRoom(tx, row))) throw noRoom();
        await put(tx, row);
        await saveVector?.(tx);
      });
    },

    async addWithin(tx, memories) {
      for (const memory of memories) await put(tx, indexed(memory));
      if (vectors) tx.afterCommit(vectors.catchUp);
    },

    importer() {
      const full = new Set<string>();
      return (memories) => Promise.allSettled(memories.map((one) => putIfNew(one, full))).finally(vectors?.catchUp);
    },

    async find(selection, match, limit) {
      const [rows, window] = [source(selection), { limit, offset: 0 }];
      if ("substring" in match) return (await containing<Row>(rows, match.substring, window)).map(toFound);
      if ("words" in match) {
        const withModel = sql`${COLUMNS}, (select model from memory_vectors where memory_id = m.id) as model`;
        return (await matching<Row>(vectors ? { ...rows, columns: withModel } : rows, match.words, window)).map(
          toFound,
        );
      }
      const stored = sql`(select vector from memory_vectors where memory_id = m.id and model = ${match.near.model})`;
      return (await nearest<Row>(rows, stored, match.near.vector, window)).map(toFound);
    },

    remove: (workspaceId, id) =>
      db.write(async (tx) => {
        const own = tx.sql.deleteFrom("memories").where("id", "=", id).where("workspace_id", "=", workspaceId);
        return (await own.returning("id").execute()).length > 0;
      }),

    async *writtenBy(workspaceId) {
      for (const scope of SCOPES) yield* scan<Row>(source({ authors: [workspaceId], scopes: [scope] }));
    },
  };
}
