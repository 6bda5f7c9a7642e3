import { existsSync } from "node:fs";
import { join } from "node:path";
import { conflict, unavailable } from "../../infra/errors.ts";
import { type Item, type Piece, type Skip, walk } from "../../infra/files/walk.ts";
import { workspacesIn } from "../../infra/launchers/console-file.ts";
import { connectEngine } from "../../infra/launchers/docker/engine.ts";
import { locateEngine } from "../../infra/launchers/docker/locate.ts";
import { waitingFolder } from "../../infra/launchers/docker/move-in.ts";
import { ownershipOf, volumeNames } from "../../infra/launchers/docker/names.ts";
import { createSupplies } from "../../infra/launchers/docker/supplies.ts";
import { openVolumeReader, type VolumeReader } from "../../infra/launchers/docker/volume-reader.ts";
import { provideAgentImage } from "../../infra/launchers/swarm/image.ts";
import { messageOf } from "../../protocol/values.ts";
import { type Installation, WORKSPACES } from "./places.ts";

type Note = (line: string) => void;

function unreadable(what: string, error: unknown, remedy = ""): Error {
  return unavailable(`${what} cannot be read (${messageOf(error)}); --no-volumes backs up the rest${remedy}`);
}

async function openVolumes({ docker }: Installation, name: string, note: Note): Promise<VolumeReader> {
  const engine = connectEngine(locateEngine(docker.env));
  const ownership = ownershipOf(name);
  const supplies = createSupplies(engine, ownership, new AbortController().signal);
  // A Swarm's manager need not see this machine's files.
  const holdsProgram = docker.provisioner === "swarm";
  async function image(): Promise<string> {
    if (!holdsProgram) return supplies.hostImage();
    if (docker.swarmImage) return supplies.image(docker.swarmImage);
    return (await provideAgentImage(engine, supplies, docker.baseImage)).id;
  }
  const volumes = await openVolumeReader(engine, ownership, async () => ({ image: await image(), holdsProgram }));
  if (volumes.owners.length === 0) note(`The Docker engine at ${engine.socket} has no working files of this server.`);
  if ((await engine.ask(engine.docker.info())).Swarm?.Nodes > 1) {
    note("Working files on the Swarm's other nodes are not in this backup.");
  }
  return volumes;
}

/**
 * The data folder's `workspaces`, with each volume of the installation `name` where a process would have its folder.
 * Throws rather than give part of a volume.
 */
export async function* withVolumes(
  installation: Installation,
  name: string,
  skip: Skip,
  note: Note,
): AsyncGenerator<Piece> {
  const root = installation.dataDir.workspaces;
  const waiting = new Set((await workspacesIn(root)).filter((id) => waitingFolder(root, id)));
  const volumes = await openVolumes(installation, name, note).catch((error: unknown) => {
    const remedy = ", as does MOLECULE_PROVISIONER=process for a server that no longer uses Docker";
    throw unreadable("the working files in Docker volumes", error, remedy);
  });
  const unread = new Set(volumes.owners);
  const taken = new Set<string>();
  const now = new Date();
  const aside = `unused-${now.toISOString().replace(/[-:.]/g, "")}`;
  const folder = (path: string): Item => ({ kind: "folder", path, mode: 0o700, modified: now.getTime() });

  async function* volumeOf(id: string): AsyncGenerator<Piece> {
    try {
      for await (const piece of volumes.read(id, `${WORKSPACES}/${id}/workspace`, waiting.has(id), skip)) {
        taken.add(id);
        yield piece;
      }
    } catch (error) {
      throw unreadable(`the volume ${volumeNames(id).workspace}`, error);
    }
  }

  if (!existsSync(root)) yield folder(WORKSPACES);
  for (const piece of walk(root, WORKSPACES, skip)) {
    if (Array.isArray(piece)) {
      yield piece;
      continue;
    }
    const [, id = "", child, ...below] = piece.path.split("/");
    if (child === "workspace" && taken.has(id)) {
      const path = [WORKSPACES, id, aside, ...below].join("/");
      if (below.length === 0) note(`${join(root, id, child)} is not in use beside its volume, and is kept as ${path}.`);
      yield { ...piece, path };
      continue;
    }
    yield piece;
    if (child !== undefined || !unread.delete(id)) continue;
    if (piece.kind === "folder") yield* volumeOf(id);
    else skip(volumeNames(id).workspace, `${piece.path} is not a folder`);
  }
  for (const id of unread) {
    yield folder(`${WORKSPACES}/${id}`);
    yield* volumeOf(id);
  }

  const moved = [...waiting].find((id) => !taken.has(id) && !waitingFolder(root, id) && existsSync(join(root, id)));
  if (moved) throw conflict(`the files of workspace ${moved} moved into its volume while they were read; try again`);
}
