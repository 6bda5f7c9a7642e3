import type { Environment } from "../../infra/environment.ts";
import { conflict } from "../../infra/errors.ts";
import type { EmbedderDeps } from "./embedder.ts";
import { createEntries, type Entries, type EntryDeps } from "./entries.ts";
import { createScoped, type ScopedDeps, type ScopedMemories } from "./scoped.ts";
import { readMemorySettings } from "./settings.ts";
import type { Sidecar, SidecarDeps } from "./sidecar/sidecar.ts";
import type { Store } from "./store.ts";
import { createTableStore, type TableDeps } from "./table-store.ts";
import { createTableVectors } from "./table-vectors.ts";

export interface Memories extends ScopedMemories {
  entries: Entries;
  /** The store of record. */
  store: Store;
  /** Refuses when there is none. */
  sidecar(): Sidecar;
  stop(): Promise<void>;
}

type Deps = EntryDeps & ScopedDeps & TableDeps & EmbedderDeps & SidecarDeps & { env: Environment };

/** With a sidecar to spawn, resolves once that is healthy. */
export async function createMemories(deps: Deps): Promise<Memories> {
  const settings = readMemorySettings(deps.env);
  const { embeddingModel, spawn, url, cutover } = settings;
  const embedder = embeddingModel ? (await import("./embedder.ts")).createEmbedder(deps, embeddingModel) : undefined;
  const table = createTableStore(deps, embedder && !cutover ? createTableVectors(deps, embedder) : undefined);
  const sidecar =
    spawn || url ? await (await import("./sidecar/sidecar.ts")).openSidecar(deps, settings, table, embedder) : null;
  const store = sidecar && cutover ? sidecar.store : table;

  return {
    ...createScoped(deps, store, embedder),
    entries: createEntries(deps),
    store,
    sidecar() {
      if (!sidecar) throw conflict("memory plugin is not configured (set MEMORY_PLUGIN_URL)");
      return sidecar;
    },
    stop: async () => sidecar?.stop(),
  };
}
