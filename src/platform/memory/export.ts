import { Database } from "bun:sqlite";
import { Refusal } from "../../infra/errors.ts";
import type { ExportedMemory } from "../../protocol/memory.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Base } from "../base.ts";
import { redact } from "./redact.ts";
import type { Store } from "./store.ts";

const CHUNK_LENGTH = 64 * KIB;

type Deps = Pick<Base, "db" | "log">;

/**
 * Every memory as a JSON array, oldest first. They are all gathered before the first byte is sent, so that a
 * failure gives an error and never a shorter list; and gathered on disk, so that their number costs no memory.
 */
export async function exportMemories({ db, log }: Deps, store: Store): Promise<Response> {
  const spool = new Database();
  try {
    // A temporary table is kept in a private file that goes with the connection.
    spool.run("pragma temp_store = FILE; create temp table spool (time text, id text, json text)");
    spool.run("create unique index by_age on spool (time, id); begin");
    const keep = spool.query("insert or ignore into spool values (?, ?, ?)");
    for (const { id: author, name } of await db.read.selectFrom("workspaces").select(["id", "name"]).execute()) {
      for await (const page of store.writtenBy(author)) {
        for (const { id, content, scope, namespace, created_at } of page) {
          const entry: ExportedMemory = {
            id,
            content: redact(content),
            scope,
            namespace,
            created_at,
            workspace_name: name,
          };
          keep.run(created_at, id, JSON.stringify(entry));
        }
      }
    }
  } catch (error) {
    spool.close();
    if (error instanceof Refusal) throw error;
    log.error("memories could not be exported", { error });
    throw new Refusal(500, "export query failed");
  }
  return new Response(asJsonArray(spool), { headers: { "content-type": "application/json" } });
}

function asJsonArray(spool: Database): ReadableStream<Uint8Array> {
  const rows = spool.query<{ json: string }, []>("select json from spool order by time, id").iterate();
  let separator = "\n";
  return new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from("[")),
    pull(controller) {
      let chunk = "";
      for (let row = rows.next(); !row.done; row = rows.next()) {
        chunk += separator + row.value.json;
        separator = ",\n";
        if (chunk.length >= CHUNK_LENGTH) return controller.enqueue(Buffer.from(chunk));
      }
      controller.enqueue(Buffer.from(`${chunk}\n]\n`));
      controller.close();
      spool.close();
    },
    cancel: () => spool.close(),
  });
}
