import { sha256 } from "../../../infra/digest.ts";
import { type Memory, SCOPES } from "../../../protocol/memory.ts";
import type { ActivityLog } from "../../activity/log.ts";
import type { Base } from "../../base.ts";
import { audit, type Store } from "../store.ts";
import { type Client, take } from "./client.ts";
import type { Extras, Records } from "./records.ts";
import type { Upkeep } from "./upkeep.ts";

export interface CutoverStore extends Store {
  add(memory: Memory, extras?: Extras): Promise<void>;
}

export type CutoverDeps = Pick<Base, "db"> & { activityLog: ActivityLog };

const fingerprint = ({ workspace_id, scope, content }: Memory): string => sha256(workspace_id + scope + content);

export function createCutoverStore(deps: CutoverDeps, client: Client, records: Records, upkeep: Upkeep): CutoverStore {
  const { db, activityLog } = deps;

  async function* read(...request: Parameters<Records["read"]>): ReturnType<Records["read"]> {
    await upkeep.deliverOutbox();
    yield* records.read(...request);
  }

  async function* writtenBy(workspaceId: string): AsyncGenerator<Memory[]> {
    for (const scope of SCOPES) yield* read({ authors: [workspaceId], scopes: [scope] });
  }

  async function trace(memory: Memory): Promise<void> {
    if (memory.scope === "GLOBAL") await db.write((tx) => audit(activityLog, tx, memory));
  }

  return {
    writtenBy,

    async add(memory, extras) {
      await (await records.writer([memory]))(memory, extras);
      await trace(memory);
    },

    async addWithin(tx, memories) {
      for (const memory of memories) {
        await tx.sql.insertInto("memory_outbox").values(memory).execute();
        await audit(activityLog, tx, memory);
      }
      tx.afterCommit(upkeep.soon);
    },

    importer() {
      const [authors, held] = [new Set<string>(), new Set<string>()];
      return async (memories) => {
        for (const { workspace_id } of memories) {
          if (authors.has(workspace_id)) continue;
          for await (const page of writtenBy(workspace_id)) for (const memory of page) held.add(fingerprint(memory));
          authors.add(workspace_id);
        }
        const write = await records.writer(memories.filter((memory) => !held.has(fingerprint(memory))));
        async function addIfNew(memory: Memory): Promise<"imported" | "skipped"> {
          if (held.has(fingerprint(memory))) return "skipped";
          await write(memory);
          held.add(fingerprint(memory));
          await trace(memory);
          return "imported";
        }
        // In turn, since the sidecar may share the server's database file.
        const outcomes: PromiseSettledResult<"imported" | "skipped">[] = [];
        for (const memory of memories) outcomes.push(...(await Promise.allSettled([addIfNew(memory)])));
        return outcomes;
      };
    },

    async find(selection, match, limit) {
      if ("near" in match && !(await client.can("embedding"))) return [];
      const request =
        "near" in match
          ? { embedding: [...match.near.vector], where: { model: [match.near.model] } }
          : "words" in match
            ? { query: match.words }
            : { contains: match.substring };
      const found = (await take(read(selection, { ...request, limit }), limit)).map(
        ({ place: _, ...memory }) => memory,
      );
      if ("near" in match) return found.filter(({ model }) => !model || model === match.near.model);
      return "words" in match ? found : found.sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
    },

    async remove(workspaceId, id) {
      for await (const page of read({ authors: [workspaceId], scopes: SCOPES }, { id })) {
        const own = page.find((memory) => memory.id === id);
        if (own) return client.forget(id, own.place);
      }
      return false;
    },
  };
}
