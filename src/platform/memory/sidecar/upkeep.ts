import { Refusal } from "../../../infra/errors.ts";
import type { Base } from "../../base.ts";
import type { Events } from "../../events/events.ts";
import type { Client } from "./client.ts";
import { authorOf, notePlace, ownNamespace } from "./places.ts";
import type { Records } from "./records.ts";

const LOOP = "memory-sidecar";
const RETRY_MS = 15_000;
const BATCH = 100;

/** What the server owes the sidecar. It is kept in the database, and so outlasts an outage or a restart of either. */
export interface Upkeep {
  soon(): void;
  /** Before a read, so that it finds a new workspace's initial memories. */
  deliverOutbox(): Promise<void>;
}

export type UpkeepDeps = Pick<Base, "db" | "loops" | "log" | "persist"> & { events: Events };

export function createUpkeep(
  { db, loops, log, persist, events }: UpkeepDeps,
  client: Client,
  records: Records,
): Upkeep {
  let delivering: Promise<void> | null = null;

  const waiting = () => db.read.selectFrom("memory_outbox").selectAll().orderBy("seq").limit(BATCH).execute();

  async function deliver(): Promise<void> {
    for (let batch = await waiting(); batch.length > 0; batch = await waiting()) {
      const write = await records.writer(batch);
      for (const memory of batch) {
        await write(memory).catch((error) => {
          // One that will never be taken must not block every read.
          if (!(error instanceof Refusal) || error.status >= 500) throw error;
          log.error("an initial memory was refused", { workspace_id: memory.workspace_id, cause: error.message });
        });
        await db.write(({ sql }) => sql.deleteFrom("memory_outbox").where("seq", "=", memory.seq).execute());
      }
    }
  }

  // One at a time: a second delivery could bring back a memory that was deleted after the first.
  const deliverOutbox = (): Promise<void> =>
    (delivering ??= deliver().finally(() => {
      delivering = null;
    }));

  async function forgetAuthor(author: string, namespace: string): Promise<void> {
    const ids: string[] = [];
    for await (const page of client.search({ namespaces: [namespace], where: { author: [author] } })) {
      ids.push(...page.filter((record) => authorOf(record) === author).map(({ id }) => id));
    }
    for (const id of ids) await client.forget(id, namespace);
  }

  /** A removed workspace loses its own namespace; a purged one, everything that it wrote. */
  async function clearDeparted(): Promise<void> {
    const departed = db.read
      .selectFrom("memory_places")
      .leftJoin("workspaces", "workspaces.id", "workspace_id")
      .select(["workspace_id", "namespace", "status"])
      .where((row) => row.or([row("status", "is", null), row("status", "=", "removed")]));
    for (const { workspace_id, namespace, status } of await departed.execute()) {
      if (namespace === ownNamespace(workspace_id)) await client.dropNamespace(namespace);
      else if (status === null) await forgetAuthor(workspace_id, namespace);
      else continue;
      await db.write(({ sql }) =>
        sql
          .deleteFrom("memory_places")
          .where(({ and }) => and({ workspace_id, namespace }))
          .execute(),
      );
    }
  }

  const soon = loops.onLeader(LOOP, RETRY_MS, async () => {
    await deliverOutbox();
    await clearDeparted();
  });

  events.on(["WORKSPACE_REMOVED"], ({ workspace_id: id }) => {
    if (id) void persist((tx) => notePlace(tx, id, ownNamespace(id))).then(soon);
  });

  return { soon, deliverOutbox };
}
