import { mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { errorCode } from "../../errors.ts";
import { copyToConsole, readConsole, tailOf } from "../console-file.ts";
import type { Engine } from "./engine.ts";

const FRAME_HEADER_BYTES = 8;
const ENGINE_ERRORS = 3;
export const MAX_LINES = 10_000;

/** A container's output goes with it, so it is kept in the data folder, as a process's is. */
export interface Consoles {
  /** What a container has written so far. */
  of(containerId: string): Promise<Buffer>;
  keep(id: string, output: Buffer): Promise<void>;
  /** What has been kept, and then `latest`. */
  read(id: string, latest: Buffer, maxBytes: number): Promise<string>;
  owners(): Promise<string[]>;
  erase(id: string): Promise<void>;
}

export function createConsoles({ docker, find }: Engine, root: string): Consoles {
  const pathOf = (id: string): string => join(root, id, "console.log");
  return {
    async of(containerId) {
      const frames = await find(docker.getContainer(containerId).logs({ stdout: true, stderr: true, tail: MAX_LINES }));
      return Buffer.isBuffer(frames) ? unframe(frames) : Buffer.alloc(0);
    },
    async keep(id, output) {
      // On a full disk the output is lost, but the container must still stop.
      await mkdir(join(root, id), { recursive: true, mode: 0o700 }).catch(() => {});
      await copyToConsole(new Blob([new Uint8Array(output)]).stream(), pathOf(id));
    },
    read: async (id, latest, maxBytes) =>
      tailOf(Buffer.concat([Buffer.from(await readConsole(pathOf(id), maxBytes)), latest]), maxBytes),
    owners: () => readdir(root).catch((error) => (errorCode(error) === "ENOENT" ? [] : Promise.reject(error))),
    erase: (id) => rm(join(root, id), { recursive: true, force: true }),
  };
}

/** The engine puts a header before each piece, which names its stream and ends in its length. */
export function unframe(frames: Buffer): Buffer {
  const pieces: Buffer[] = [];
  for (let start = FRAME_HEADER_BYTES; start <= frames.length; ) {
    const end = start + frames.readUInt32BE(start - 4);
    if (frames[start - FRAME_HEADER_BYTES] !== ENGINE_ERRORS) pieces.push(frames.subarray(start, end));
    start = end + FRAME_HEADER_BYTES;
  }
  return Buffer.concat(pieces);
}
