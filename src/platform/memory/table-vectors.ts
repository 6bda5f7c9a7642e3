import type { Tx } from "../../infra/database/database.ts";
import { vectorToBytes } from "../../infra/memory/vectors.ts";
import type { Memory } from "../../protocol/memory.ts";
import type { Base } from "../base.ts";
import type { Embedder } from "./embedder.ts";

const CATCH_UP_MS = 60_000;
const PAGE = 128;

export interface TableVectors {
  /** Embeds the memories, and gives the write that saves their vectors; undefined if any could not be embedded. */
  prepare(
    memories: Pick<Memory, "id" | "workspace_id" | "content">[],
  ): Promise<((tx: Tx) => Promise<void>) | undefined>;
  /** Soon embeds whatever lacks a vector of the present model. */
  catchUp(): void;
}

export function createTableVectors({ db, loops }: Pick<Base, "db" | "loops">, embedder: Embedder): TableVectors {
  const { model } = embedder;
  /** Every memory up to this `seq` has its vector. */
  let complete = 0;

  const prepare: TableVectors["prepare"] = async (memories) => {
    const vectors = await embedder.embedAll(memories);
    if (vectors.size < memories.length) return undefined;
    return async ({ sql }) => {
      const stillThere = sql
        .selectFrom("memories")
        .select("id")
        .where("id", "in", [...vectors.keys()]);
      for (const { id } of await stillThere.execute()) {
        const fields = { model, vector: vectorToBytes(vectors.get(id) as Float32Array) };
        await sql
          .insertInto("memory_vectors")
          .values({ memory_id: id, ...fields })
          .onConflict((conflict) => conflict.column("memory_id").doUpdateSet(fields))
          .execute();
      }
    };
  };

  const lacking = (after: number, except: string[]) =>
    db.read
      .selectFrom("memories")
      .leftJoin("memory_vectors", (join) => join.onRef("memory_id", "=", "memories.id").on("model", "=", model))
      .select(["seq", "id", "workspace_id", "content"])
      .where("memory_id", "is", null)
      .where("seq", ">", after)
      .where("workspace_id", "in", db.read.selectFrom("workspaces").select("id").where("status", "!=", "removed"))
      .where("workspace_id", "not in", ["", ...except])
      .orderBy("seq")
      .limit(PAGE)
      .execute();

  // Keys and budgets are a workspace's own, so its failure must not hold up the others.
  const catchUp = loops.onLeader("memory-embeddings", CATCH_UP_MS, async () => {
    const failed: string[] = [];
    for (let after = complete; ; ) {
      const page = await lacking(after, failed);
      if (page.length === 0) return;
      for (const [author, memories] of Map.groupBy(page, (row) => row.workspace_id)) {
        const save = await prepare(memories);
        if (save) await db.write(save);
        else failed.push(author);
      }
      after = page.at(-1)?.seq ?? after;
      if (failed.length === 0) complete = after;
    }
  });

  return { prepare, catchUp };
}
