import { posix } from "node:path";
import type { Attachment } from "../../protocol/activity.ts";
import { describeSize } from "../../protocol/sizes.ts";
import { MAX_CHAT_BATCH_BYTES, MAX_CHAT_FILE_BYTES, MAX_CHAT_FILES } from "../../protocol/wire.ts";
import { readAnywhere } from "../tools/files.ts";
import type { ToolContext } from "../tools/tool.ts";
import { transfer } from "./transfer.ts";

/** Copies files to the server, so that the user can get them as they are now, whatever becomes of this machine. */
export async function sendFiles(paths: string[], context: ToolContext): Promise<Attachment[]> {
  if (paths.length > MAX_CHAT_FILES) throw new Error(`a message may have ${MAX_CHAT_FILES} attachments`);
  const body = new FormData();
  let total = 0;
  for (const path of paths) {
    const bytes = readAnywhere(path, context, MAX_CHAT_FILE_BYTES);
    total += bytes.length;
    if (total > MAX_CHAT_BATCH_BYTES) {
      throw new Error(`the attachments of one message may hold ${describeSize(MAX_CHAT_BATCH_BYTES)}`);
    }
    const name = posix.basename(path);
    body.append("files", new File([bytes], name, { type: Bun.file(`file${posix.extname(name)}`).type }));
  }
  const { job, server } = context;
  await job.untilLinked();
  const answer = await transfer(server, "/chat/attachments", { method: "POST", body, signal: job.signal });
  return JSON.parse(Buffer.from(answer).toString()).files;
}
