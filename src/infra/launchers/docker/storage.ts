import type { MountSettings } from "dockerode";
import type { FileSource, RequestResult } from "../../../protocol/link.ts";
import { badRequest } from "../../errors.ts";
import { takingTurns } from "../../turns.ts";
import type { Files, Images, Launch, Placement } from "../backend.ts";
import { diskFiles } from "../disk-files.ts";
import type { Engine } from "./engine.ts";
import { helperContainer } from "./helper/container.ts";
import type { Encoded } from "./helper/protocol.ts";
import { type HelperSession, openHelper } from "./helper/session.ts";
import type { MoveIn } from "./move-in.ts";
import { AGENT_UID, LABEL, type Ownership } from "./names.ts";
import type { Supplies } from "./supplies.ts";
import { hasWorkingFolder } from "./tiers.ts";
import type { Volumes } from "./volumes.ts";

/** Browsing and downloading ask many times in a row, and a container takes a while to start. */
const LINGER_MS = 10_000;
const ROOT = "/workspace";

const isWorkingVolume = ({ Type, Target }: MountSettings): boolean => Type === "volume" && Target === ROOT;

/** Reads and writes a workspace's folders through a helper container, whether its agent runs or not. */
export interface Storage extends Pick<Images, "configure" | "receive"> {
  /** Hands new volumes to the agent's user, checks that a mounted folder is open to it, and fills `/configs`. */
  prepare(launch: Launch, mounts: MountSettings[]): Promise<void>;
  /** Fills an empty volume with the files that wait in the data folder, as any other use of it does first. */
  settle(id: string, placement: Placement): Promise<void>;
  files(id: string, placement: Placement): FileSource;
  release(id: string): Promise<void>;
  releaseAll(): Promise<unknown>;
}

interface Deps {
  engine: Engine;
  ownership: Ownership;
  supplies: Supplies;
  volumes: Volumes;
  moveIn: MoveIn;
  /** For the helpers, where the engine may not see this machine's files. */
  programImage?(): Promise<string>;
}

export function createStorage({ engine, ownership, supplies, volumes, moveIn, programImage }: Deps): Storage {
  const lingering = new Map<string, { session: HelperSession; mounted: string; timer: Timer }>();
  const inTurn = takingTurns();
  const release = (id: string): Promise<void> => inTurn(id, () => close(id));

  async function close(id: string): Promise<void> {
    const helper = lingering.get(id);
    lingering.delete(id);
    clearTimeout(helper?.timer);
    await helper?.session.close();
  }

  async function sessionFor(id: string, mounts: MountSettings[]): Promise<HelperSession> {
    const mounted = JSON.stringify(mounts);
    const helper = lingering.get(id);
    if (helper?.mounted === mounted && helper.session.isOpen()) {
      helper.timer.refresh();
      return helper.session;
    }
    await close(id);
    const labels = ownership.labels({ [LABEL.role]: "helper", [LABEL.workspace]: id });
    const image = await (programImage ?? supplies.hostImage)();
    const session = await openHelper(engine, helperContainer({ image, holdsProgram: !!programImage, labels, mounts }));
    try {
      if (mounts.some(isWorkingVolume)) await moveIn.run(id, session);
    } catch (error) {
      await session.close().catch(() => {});
      throw error;
    }
    lingering.set(id, { session, mounted, timer: setTimeout(() => release(id).catch(() => {}), LINGER_MS).unref() });
    return session;
  }

  const using = <T>(id: string, mounts: MountSettings[], work: (helper: HelperSession) => Promise<T>): Promise<T> =>
    inTurn(id, async () => work(await sessionFor(id, mounts)));

  return {
    release,
    releaseAll: () => Promise.allSettled([...lingering.keys()].map(release)),

    prepare: ({ workspaceId, token, image, placement: { tier, mount } }, mounts) =>
      using(workspaceId, mounts, async (helper) => {
        if (mount && hasWorkingFolder(tier)) {
          const owner = await helper.ask("blocking_owner", { root: ROOT, write: mount.writable });
          if (owner !== null) throw closedFolder(mount, owner);
        }
        if (image) await helper.ask("configure", { files: encode(image.configs), token });
      }).finally(() => void release(workspaceId).catch(() => {})),

    async settle(id, placement) {
      const mounts =
        moveIn.isWaiting(id) && hasWorkingFolder(placement.tier) ? await volumes.workspace(id, placement) : [];
      if (mounts.some(isWorkingVolume)) await using(id, mounts, async () => {}).finally(() => release(id));
    },

    async configure(id, configs) {
      await using(id, [await volumes.configs(id)], (helper) => helper.ask("configure", { files: encode(configs) }));
    },

    async receive(id, placement, files) {
      if (!hasWorkingFolder(placement.tier) || placement.mount?.writable === false) return false;
      return using(id, await volumes.workspace(id, placement), async (helper) => {
        try {
          for (const [path, bytes] of files) await helper.ask("write", { root: ROOT, path, data: bytes.toBase64() });
          return true;
        } catch (error) {
          if (helper.isOpen()) await helper.ask("remove", { root: ROOT, paths: [...files.keys()] });
          throw error;
        }
      });
    },

    files(id, placement) {
      const none = diskFiles({});
      const ask = async <Name extends keyof FileSource>(name: Name, params: Parameters<FileSource[Name]>[0]) =>
        using(id, await volumes.workspace(id, placement), (helper) => helper.ask(name, params as never)) as Promise<
          RequestResult<Name>
        >;
      if (!hasWorkingFolder(placement.tier)) return none;
      return {
        list_files: (at) => (at.root === ROOT ? ask("list_files", at) : none.list_files(at)),
        read_file: (at) => (at.root === ROOT ? ask("read_file", at) : none.read_file(at)),
      };
    },
  };
}

function closedFolder({ path, writable }: NonNullable<Placement["mount"]>, owner: unknown): Error {
  return badRequest(
    `workspace_dir ${path} belongs to uid ${owner}, and the agent, which runs as uid ${AGENT_UID}, may not ` +
      `${writable ? "write" : "read"} there; change the folder's owner or its permissions`,
  );
}

/** A script with Windows line ends does not run. Latin-1 takes any bytes there and back unchanged. */
function encode(files: Files): Encoded {
  const withLf = (bytes: Uint8Array): Uint8Array =>
    Buffer.from(Buffer.from(bytes).toString("latin1").replaceAll("\r\n", "\n"), "latin1");
  return Object.fromEntries(
    Array.from(files, ([path, bytes]) => [path, (/\.(sh|py|md)$/i.test(path) ? withLf(bytes) : bytes).toBase64()]),
  );
}
