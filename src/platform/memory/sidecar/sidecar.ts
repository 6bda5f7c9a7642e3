import type { BackfillResult } from "../../../protocol/memory.ts";
import type { Embedder } from "../embedder.ts";
import type { MemorySettings } from "../settings.ts";
import type { Store } from "../store.ts";
import { backfill } from "./backfill.ts";
import { type ChildDeps, spawnSidecar } from "./child.ts";
import { createClient } from "./client.ts";
import { type CutoverDeps, createCutoverStore } from "./cutover-store.ts";
import { createNamespaced, type Namespaced, type NamespacedDeps } from "./namespaced.ts";
import { createPlaces } from "./places.ts";
import { createRecords } from "./records.ts";
import { createUpkeep, type UpkeepDeps } from "./upkeep.ts";

/** The server's side of the memory sidecar. */
export interface Sidecar {
  store: Store;
  namespaced: Namespaced;
  backfill(apply: boolean): Promise<BackfillResult>;
  stop(): Promise<void>;
}

export type SidecarDeps = ChildDeps & CutoverDeps & NamespacedDeps & UpkeepDeps;

export async function openSidecar(
  deps: SidecarDeps,
  { spawn, url, token, timeoutMs }: MemorySettings,
  table: Store,
  embedder?: Embedder,
): Promise<Sidecar> {
  const child = spawn ? await spawnSidecar(deps, token) : null;
  const client = createClient(deps, { url: () => url ?? child?.url() ?? "", token: child?.token ?? token, timeoutMs });
  const places = createPlaces(deps);
  const records = createRecords(deps, client, places, embedder);
  const store = createCutoverStore(deps, client, records, createUpkeep(deps, client, records));

  return {
    store,
    namespaced: createNamespaced(deps, { client, places, store, embedder }),
    backfill: (apply) => backfill(deps, { table, sidecar: store, records }, apply),
    stop: async () => child?.stop(),
  };
}
