import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { consolePath, copyToConsole, readConsole, tailOf, workspacesIn } from "../console-file.ts";
import type { Engine } from "./engine.ts";
import { ignoring } from "./engine.ts";

const FRAME_HEADER_BYTES = 8;
const ENGINE_ERRORS = 3;
export const MAX_LINES = 10_000;

/** A container's output goes with it, so it is kept in the data folder, as a process's is. */
export interface Consoles {
  /** What a container has written so far; nothing of one that is gone or being removed. */
  of(containerId: string): Promise<Buffer>;
  /** Stops and removes a container, and keeps its output as that of `id`. */
  retire(id: string, containerId: string, graceSeconds: number): Promise<void>;
  keep(id: string, output: Buffer): Promise<void>;
  /** What has been kept, and then `latest`. */
  read(id: string, latest: Buffer, maxBytes: number): Promise<string>;
  owners(): Promise<string[]>;
  erase(id: string): Promise<void>;
}

export function createConsoles({ docker, ask, find }: Engine, root: string): Consoles {
  async function of(containerId: string): Promise<Buffer> {
    const logs = docker.getContainer(containerId).logs({ stdout: true, stderr: true, tail: MAX_LINES });
    const frames = await ask(logs).catch(ignoring(404, 409));
    return Buffer.isBuffer(frames) ? unframe(frames) : Buffer.alloc(0);
  }

  async function keep(id: string, output: Buffer): Promise<void> {
    // On a full disk the output is lost, but the container must still stop.
    await mkdir(join(root, id), { recursive: true, mode: 0o700 }).catch(() => {});
    await copyToConsole(new Blob([new Uint8Array(output)]).stream(), consolePath(root, id));
  }

  return {
    of,
    keep,
    async retire(id, containerId, graceSeconds) {
      const container = docker.getContainer(containerId);
      await ask(container.stop({ t: graceSeconds })).catch(ignoring(304, 404));
      const output = await of(containerId);
      await find(container.remove({ force: true, v: true }));
      await keep(id, output);
    },
    read: async (id, latest, maxBytes) =>
      tailOf(Buffer.concat([Buffer.from(await readConsole(consolePath(root, id), maxBytes)), latest]), maxBytes),
    owners: () => workspacesIn(root),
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
