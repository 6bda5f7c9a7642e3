import { type Part, textPart } from "../../protocol/a2a.ts";
import { isObject, isUuid, messageOf, truncate } from "../../protocol/values.ts";
import { chatFileName, HELD_FILE, IN_WORKSPACE, MAX_CHAT_FILES, UPLOADS } from "../../protocol/wire.ts";
import type { Server } from "../server.ts";
import type { WorkingFolder } from "../working-folder.ts";
import { transfer } from "./transfer.ts";

const AT_ONCE = 4;
const PATIENCE_MS = 65_000;
const ACK_PATIENCE_MS = 5000;

type File = NonNullable<Part["file"]>;

export interface Receiver extends Server {
  workspaceId: string;
  folder: WorkingFolder;
}

/** The parts with their files saved and given `workspace:` addresses. A file that fails becomes a text that says so. */
export async function receiveFiles(parts: Part[], receiver: Receiver, stop: AbortSignal): Promise<Part[]> {
  const { workspaceId, folder } = receiver;
  const signal = AbortSignal.any([stop, AbortSignal.timeout(PATIENCE_MS)]);
  const fetches = new Map<string, Promise<string>>();

  async function fetchHeld(uri: string, name: string): Promise<string> {
    const [owner, id] = uri.slice(HELD_FILE.length).toLowerCase().split("/");
    if (owner !== workspaceId.toLowerCase() || !isUuid(id)) throw new Error("it was not uploaded to this workspace");
    const prefix = `${id.replaceAll("-", "")}-`;
    // The server no longer gives out a file that was acknowledged for an earlier message or attempt.
    const saved = folder.has(UPLOADS) ? folder.list(UPLOADS).find((file) => file.name.startsWith(prefix)) : undefined;
    const path = `${UPLOADS}/${saved?.name ?? prefix + name}`;
    if (!saved) folder.write(path, await transfer(receiver, `/pending-uploads/${id}/content`, { signal }));
    const ack = { method: "POST", signal: AbortSignal.any([signal, AbortSignal.timeout(ACK_PATIENCE_MS)]) };
    // The file is here whether or not the server hears of it.
    await transfer(receiver, `/pending-uploads/${id}/ack`, ack).catch(() => {});
    return path;
  }

  function saveInline(base64: string, name: string): string {
    const path = `${UPLOADS}/${Bun.SHA256.hash(base64, "hex").slice(0, 32)}-${name}`;
    folder.write(path, Buffer.from(base64, "base64"));
    return path;
  }

  async function receive({ uri, bytes, ...file }: File, number: number): Promise<Part> {
    const name = typeof file.name === "string" ? truncate(file.name, 255) : "";
    const at = (address: string): Part => ({ kind: "file", file: { ...file, name, uri: address } });
    try {
      if (number > MAX_CHAT_FILES) throw new Error(`a message may have ${MAX_CHAT_FILES} files`);
      if (typeof bytes === "string") return at(IN_WORKSPACE + saveInline(bytes, chatFileName(name)));
      if (typeof uri !== "string" || uri === "") throw new Error("it has neither an address nor content");
      if (!uri.startsWith(HELD_FILE)) return at(uri);
      return at(IN_WORKSPACE + (await fetches.getOrInsertComputed(uri, () => fetchHeld(uri, chatFileName(name)))));
    } catch (error) {
      return textPart(`[The attachment ${JSON.stringify(name)} is missing: ${messageOf(error)}]`);
    }
  }

  const received = [...parts];
  const queue = parts.entries();
  let count = 0;
  async function drain(): Promise<void> {
    for (const [index, { file }] of queue) if (isObject(file)) received[index] = await receive(file, ++count);
  }
  await Promise.all(Array.from({ length: AT_ONCE }, drain));
  return received;
}
