import { appendFile, readdir, rename, stat } from "node:fs/promises";
import { join } from "node:path";
import { MIB } from "../../protocol/sizes.ts";
import { errorCode } from "../errors.ts";

const ROTATE_AT_BYTES = MIB;

/** Appends a stream to a log that keeps one older file, and so stays near 2 MiB at most. */
export async function copyToConsole(stream: ReadableStream<Uint8Array>, path: string): Promise<void> {
  for await (const chunk of stream) {
    try {
      await appendFile(path, chunk, { mode: 0o600 });
      if ((await stat(path)).size > ROTATE_AT_BYTES) await rename(path, `${path}.1`);
    } catch {
      // On a full disk the output is lost, but the pipe must still be emptied or the agent would block.
    }
  }
}

/** Where a workspace's output is kept, in a folder that has one for each workspace. */
export function consolePath(root: string, workspaceId: string): string {
  return join(root, workspaceId, "console.log");
}

export function workspacesIn(root: string): Promise<string[]> {
  return readdir(root).catch((error) => (errorCode(error) === "ENOENT" ? [] : Promise.reject(error)));
}

export async function readConsole(path: string, maxBytes: number): Promise<string> {
  const read = (name: string): Promise<Uint8Array> =>
    Bun.file(name)
      .bytes()
      .catch(() => new Uint8Array());
  return tailOf(Buffer.concat([await read(`${path}.1`), await read(path)]), maxBytes);
}

/** The last `maxBytes` at most, starting on a character boundary. */
export function tailOf(bytes: Buffer, maxBytes: number): string {
  let start = Math.max(0, bytes.length - maxBytes);
  while (((bytes[start] ?? 0) & 0xc0) === 0x80) start++;
  return bytes.toString("utf8", start);
}
