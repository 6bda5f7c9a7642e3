import { setImmediate as makeWay } from "node:timers/promises";
import { timestamp } from "../../infra/clock.ts";
import { badRequest, Refusal, tooLarge } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import { checkJson, withinValueLimit } from "../../infra/http/body.ts";
import { checked, storedTime } from "../../infra/memory/input.ts";
import { ExportedMemory, type ImportResult, MAX_MEMORY_BYTES, type Memory } from "../../protocol/memory.ts";
import { MIB } from "../../protocol/sizes.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { requireScope, requireTag, safeContent } from "./content.ts";
import type { Store } from "./store.ts";

const BATCH = 128;
const MAX_ENTRIES = 2_000_000;
const VALUES_PER_ENTRY = 7;
const MAX_PROBLEMS = 20;

/** A backup is a file, which a shell or an editor may have saved in UTF-16 or with a byte-order mark. */
export function parseBackup(bytes: Uint8Array): unknown[] {
  const text = withinValueLimit(decodeText(bytes, "the backup"), VALUES_PER_ENTRY * MAX_ENTRIES);
  let entries: unknown;
  try {
    entries = JSON.parse(text);
  } catch (error) {
    throw badRequest("invalid JSON", { detail: messageOf(error) });
  }
  if (!Array.isArray(entries)) throw badRequest("the body must be a JSON array of memories, as an export gives");
  if (entries.length > MAX_ENTRIES) throw tooLarge(`an import may hold at most ${MAX_ENTRIES} memories`);
  return entries;
}

type Deps = Pick<Base, "clock" | "log"> & { workspaces: Workspaces };

/** A bad entry is counted, and the rest go in. Only a sidecar that is down ends it early; it is safe to repeat. */
export async function importMemories(deps: Deps, store: Store, entries: unknown[]): Promise<ImportResult> {
  const { clock, log, workspaces } = deps;
  const oldestByName = new Map((await workspaces.all()).toReversed().map(({ name, id }) => [name.normalize(), id]));
  const result: ImportResult = { imported: 0, skipped: 0, errors: 0, total: entries.length };

  function toMemory(entry: unknown): Memory | undefined {
    const { workspace_name, content, scope, namespace, created_at } = checked(ExportedMemory, entry, "the entry");
    const workspace_id = oldestByName.get(workspace_name.normalize());
    if (!workspace_id) return undefined;
    if (content.length > MIB) throw tooLarge(`content is too long: the limit is ${MAX_MEMORY_BYTES} bytes`);
    checkJson({ content, namespace });
    const draft = { workspace_id, content, scope: requireScope(scope), namespace: requireTag(namespace) };
    const time = created_at ? storedTime(created_at, "created_at") : timestamp(clock);
    return { ...draft, id: Bun.randomUUIDv7(), content: safeContent(draft, log, "refuse"), created_at: time };
  }

  function fail(at: number, error: unknown): void {
    if (error instanceof Refusal && error.status === 503) throw error;
    if (++result.errors > MAX_PROBLEMS) return;
    if (!(error instanceof Refusal)) log.error("a memory could not be imported", { error });
    result.problems ??= [];
    result.problems.push({ entry: at + 1, error: error instanceof Refusal ? error.message : "it could not be stored" });
  }

  const addNew = store.importer();
  for (let start = 0; start < entries.length; start += BATCH) {
    const batch = new Map<number, Memory>();
    for (const [offset, entry] of entries.slice(start, start + BATCH).entries()) {
      try {
        const memory = toMemory(entry);
        if (memory) batch.set(start + offset, memory);
        else result.skipped++;
      } catch (error) {
        fail(start + offset, error);
      }
    }
    const outcomes = await addNew([...batch.values()]);
    for (const at of batch.keys()) {
      const outcome = outcomes.shift();
      if (outcome?.status === "fulfilled") result[outcome.value]++;
      else fail(at, outcome?.reason);
    }
    await makeWay();
  }
  return result;
}
