import type { MountSettings } from "dockerode";
import type { Piece, Skip } from "../../files/walk.ts";
import type { Engine } from "./engine.ts";
import { piecesOf } from "./helper/batches.ts";
import { helperContainer } from "./helper/container.ts";
import type { VolumeResults } from "./helper/protocol.ts";
import { openHelper } from "./helper/session.ts";
import { LABEL, type Ownership, volumeNames } from "./names.ts";

/** Reads an installation's working volumes as their agents' user, with or without a server. */
export interface VolumeReader {
  /** The workspaces that have one on this engine. */
  owners: string[];
  /** All of a volume under the name `path`. Nothing of one that is empty, or that a waiting folder is still filling. */
  read(id: string, path: string, mayBeFilling: boolean, skip: Skip): AsyncGenerator<Piece>;
}

export async function openVolumeReader(
  engine: Engine,
  ownership: Ownership,
  helperImage: () => Promise<{ image: string; holdsProgram: boolean }>,
): Promise<VolumeReader> {
  const { Volumes } = await engine.ask(engine.docker.listVolumes({ filters: ownership.filter(LABEL.workspace) }));
  return {
    owners: (Volumes ?? []).flatMap(({ Name, Labels }) => {
      const id = Labels[LABEL.workspace] ?? "";
      return /^[\w-]+$/.test(id) && Name === volumeNames(id).workspace ? [id] : [];
    }),

    async *read(id, path, mayBeFilling, skip) {
      const Labels = ownership.labels({ [LABEL.workspace]: id });
      // The engine makes a volume anew that has just been deleted. With its labels, the server clears it away.
      const VolumeOptions = { Labels } as MountSettings["VolumeOptions"];
      const Source = volumeNames(id).workspace;
      const mounts: MountSettings[] = [{ Type: "volume", Source, Target: "/workspace", ReadOnly: true, VolumeOptions }];
      const labels = { ...Labels, [LABEL.role]: "helper" };
      const helper = await openHelper(engine, helperContainer({ ...(await helperImage()), labels, mounts }));
      try {
        if (!(await helper.ask("open_reading", { path, mayBeFilling }))) return;
        for (;;) {
          const { batch, skipped } = (await helper.ask("read_batch", {})) as VolumeResults["read_batch"];
          for (const [name, cause] of skipped) skip(name, cause);
          if (!batch) return;
          yield* piecesOf(batch);
        }
      } finally {
        // It ends with its input in any case.
        await helper.close().catch(() => {});
      }
    },
  };
}
