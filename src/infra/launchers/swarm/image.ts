import { readFile } from "node:fs/promises";
import { pack } from "tar-stream";
import { Refusal } from "../../errors.ts";
import { gitSha, version } from "../../self.ts";
import type { Engine } from "../docker/engine.ts";
import { HOST_IMAGE, TEXTS } from "../docker/host-image.ts";
import { AGENT_UID } from "../docker/names.ts";
import { EXECUTABLE, HELPER_SCRIPT } from "../docker/program.ts";
import type { Supplies } from "../docker/supplies.ts";

const REPOSITORY = "molecule-swarm-agent";

/**
 * Finds or makes the image that holds this executable, which no other node could mount. It lies on `baseImage`, or
 * else on this machine's own tools.
 */
export async function provideAgentImage(
  { docker, patient, ask, find }: Engine,
  supplies: Supplies,
  baseImage: string | null,
): Promise<{ name: string; id: string }> {
  const contents = [gitSha, Bun.file(process.execPath).size, baseImage ?? HOST_IMAGE];
  const tag = `${version}-${Bun.hash.crc32(JSON.stringify(contents)).toString(16)}`;
  const name = `${REPOSITORY}:${tag}`;
  const found = await find(docker.getImage(name).inspect());
  if (found) return { name, id: found.Id };
  if (!Bun.isStandaloneExecutable) {
    throw new Refusal(501, "only the built executable can make the agent image; run that, or set MOLECULE_SWARM_IMAGE");
  }

  const Image = await (baseImage ? supplies.image(baseImage) : supplies.hostImage());
  // Without labels, which the image and every agent's container would inherit.
  const { id } = await ask(docker.createContainer({ Image, Entrypoint: [EXECUTABLE], Cmd: [] }));
  const draft = patient.getContainer(id);
  try {
    await ask(draft.putArchive(await programLayer(), { path: "/" }));
    return { name, id: (await ask(draft.commit({ repo: REPOSITORY, tag }))).Id };
  } finally {
    await find(draft.remove({ v: true }));
  }
}

async function programLayer(): Promise<NodeJS.ReadableStream> {
  const tar = pack();
  tar.entry({ name: "tmp", type: "directory", mode: 0o1777 });
  // A new volume takes its owner from the folder that it is mounted on.
  for (const name of ["workspace", "configs"]) {
    tar.entry({ name, type: "directory", mode: 0o755, uid: AGENT_UID, gid: AGENT_UID });
  }
  tar.entry({ name: HELPER_SCRIPT.slice(1), mode: 0o644 }, TEXTS[HELPER_SCRIPT]);
  tar.entry({ name: EXECUTABLE.slice(1), mode: 0o755 }, await readFile(process.execPath));
  tar.finalize();
  return tar;
}
