import { sha256 } from "../../../infra/digest.ts";
import type { BackfillResult, Memory } from "../../../protocol/memory.ts";
import type { Base } from "../../base.ts";
import type { Store } from "../store.ts";
import type { Records } from "./records.ts";

const COPY_MS = 20_000;
const BATCH = 32;

const fingerprint = ({ id, scope, content }: Memory): string => sha256(id + scope + content);

/** Compares the server's table with the sidecar. With `apply` it copies what is missing there, for a limited time. */
export async function backfill(
  { db }: Pick<Base, "db">,
  { table, sidecar, records }: { table: Store; sidecar: Store; records: Records },
  apply: boolean,
): Promise<BackfillResult> {
  const result = { total: 0, copied: 0, missing: 0 };
  let spentMs = 0;

  async function copy(memories: Memory[]): Promise<void> {
    const began = performance.now();
    const write = await records.writer(memories);
    for (const memory of memories) await write(memory);
    result.copied += memories.length;
    spentMs += performance.now() - began;
  }

  for (const { id, status } of await db.read.selectFrom("workspaces").select(["id", "status"]).execute()) {
    const held = new Set<string>();
    for await (const page of sidecar.writtenBy(id)) for (const memory of page) held.add(fingerprint(memory));
    for await (const page of table.writtenBy(id)) {
      // A removed workspace has no namespace of its own.
      const wanted = page.filter(({ scope }) => status !== "removed" || scope !== "LOCAL");
      const missing = wanted.filter((memory) => !held.has(fingerprint(memory)));
      while (apply && missing.length > 0 && spentMs < COPY_MS) await copy(missing.splice(0, BATCH));
      result.total += wanted.length;
      result.missing += missing.length;
    }
  }
  return result;
}
