import { messageOf } from "../../../protocol/values.ts";
import { Refusal } from "../../errors.ts";
import { BackendAway } from "../backend.ts";
import { type Engine, finishProgress } from "./engine.ts";
import { HOST_IMAGE, hostFileSystem } from "./host-image.ts";
import type { Ownership } from "./names.ts";

const PULL_LIMIT_MS = 30 * 60_000;

/** What containers need to exist first. Each is looked for anew every time, since `docker system prune` takes them. */
export interface Supplies {
  /** Gives the name of the image that is made from this machine's files. */
  hostImage(): Promise<string>;
  image(name: string): Promise<string>;
  network(): Promise<void>;
}

export function createSupplies(engine: Engine, ownership: Ownership, stopping: AbortSignal): Supplies {
  const { docker, patient, ask, find } = engine;
  const underway = new Map<string, Promise<void>>();

  function provide(name: string, look: () => Promise<unknown>, make: () => Promise<unknown>): Promise<void> {
    const work =
      underway.get(name) ??
      find(look())
        .then(async (found) => void (found ?? (await make())))
        .finally(() => underway.delete(name));
    underway.set(name, work);
    return work;
  }

  async function provideImage(name: string, get: () => Promise<NodeJS.ReadableStream>): Promise<string> {
    const look = () => docker.getImage(name).inspect();
    await provide(name, look, async () => finishProgress(engine, await get()));
    return name;
  }

  return {
    hostImage: () =>
      provideImage(HOST_IMAGE, async () => ask(docker.importImage(await hostFileSystem(), { repo: HOST_IMAGE }))),

    async image(name) {
      const limit = AbortSignal.timeout(PULL_LIMIT_MS);
      const abortSignal = AbortSignal.any([stopping, limit]);
      return provideImage(name, () => ask(patient.pull(name, { abortSignal }))).catch((error: unknown) => {
        if (error instanceof BackendAway && !limit.aborted) throw error;
        const cause = limit.aborted ? "it took more than 30 minutes" : messageOf(error);
        const remedy = "get it with docker pull, docker load or docker build, and restart the workspace";
        throw new Refusal(502, `the image ${name} is not on the engine and could not be pulled (${cause}); ${remedy}`);
      });
    },

    network: () =>
      provide(
        ownership.network,
        () => docker.getNetwork(ownership.network).inspect(),
        () => ask(docker.createNetwork({ Name: ownership.network, CheckDuplicate: true, Labels: ownership.labels() })),
      ),
  };
}
