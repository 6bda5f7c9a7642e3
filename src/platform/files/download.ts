import { conflict } from "../../infra/errors.ts";
import { MAX_CHAT_FILE_BYTES } from "../../protocol/wire.ts";

/** A file that is read a piece at a time. */
export interface Download {
  name: string;
  mimeType: string;
  size: number;
  /** Called with 0, and then with the end of each chunk. */
  chunkAt(offset: number): Promise<Uint8Array>;
}

export function changedWhileRead(): Error {
  return conflict("the file changed while it was being read; try again");
}

async function* chunksOf({ size, chunkAt }: Download): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < size; ) {
    // A file that grows is served as it was when it was opened.
    const chunk = (await chunkAt(offset)).subarray(0, size - offset);
    if (chunk.length === 0) throw changedWhileRead();
    offset += chunk.length;
    yield chunk;
  }
}

export async function contentOf(file: Download): Promise<Uint8Array<ArrayBuffer>> {
  return Buffer.concat(await Array.fromAsync(chunksOf(file)));
}

/** Bun sends no `Content-Length` with a stream, so only a file too large to hold in memory is streamed. */
export async function asAttachment(file: Download): Promise<Response> {
  const plainName = file.name.replace(/[^ -~]|["\\%]/gu, "_");
  const exactName = encodeURIComponent(file.name).replace(/['()*]/g, (mark) => `%${Buffer.from(mark).toHex()}`);
  const headers = {
    "content-type": file.mimeType,
    "content-disposition": `attachment; filename="${plainName}"; filename*=UTF-8''${exactName}`,
    "cache-control": "no-store",
  };
  if (file.size <= MAX_CHAT_FILE_BYTES) return new Response(await contentOf(file), { headers });
  const chunks = chunksOf(file);
  const body = new ReadableStream<Uint8Array>({
    async pull(stream) {
      const { done, value } = await chunks.next();
      if (done) stream.close();
      else stream.enqueue(value);
    },
  });
  return new Response(body, { headers });
}
