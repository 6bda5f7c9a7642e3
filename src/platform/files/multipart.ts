import { badRequest, errorCode, type Refusal, tooLarge } from "../../infra/errors.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import { chatFileName, MAX_CHAT_BATCH_BYTES, MAX_CHAT_FILE_BYTES, MAX_CHAT_FILES } from "../../protocol/wire.ts";

const FIELD = "files";
/** Leaves room for the headers of the parts. */
const MAX_BODY_BYTES = MAX_CHAT_BATCH_BYTES + MIB;
const MAX_OTHER_FIELDS = 100;
const MIME_TYPE = /^[\w!#$&^.+-]{1,127}\/[\w!#$&^.+-]{1,127}$/;
export const UNKNOWN_TYPE = "application/octet-stream";

export interface Upload {
  name: string;
  mimeType: string;
  content: Uint8Array;
}

const fileTooLarge = (): Refusal => tooLarge(`a file is too large: the limit is ${describeSize(MAX_CHAT_FILE_BYTES)}`);
const batchTooLarge = (): Refusal =>
  tooLarge(`the files are too large together: the limit is ${describeSize(MAX_CHAT_BATCH_BYTES)}`);
const tooManyFiles = (): Refusal => badRequest(`send at most ${MAX_CHAT_FILES} files at once`);
const notMultipart = (cause: string): Refusal =>
  badRequest(`${cause}; send multipart/form-data with each file in a field called "${FIELD}"`);

/** The files of a multipart request, in order. It stops reading at the first byte past a limit. */
export async function readUploads(request: Request): Promise<Upload[]> {
  if (Number(request.headers.get("content-length")) > MAX_BODY_BYTES) throw batchTooLarge();
  const multipart = await import("@remix-run/multipart-parser");
  const boundary = multipart.getMultipartBoundary(request.headers.get("content-type") ?? "");
  if (!boundary || !request.body) throw notMultipart("the body is not multipart");

  const uploads: Upload[] = [];
  let received = 0;
  try {
    const parser = new multipart.MultipartParser(boundary, {
      maxFileSize: MAX_CHAT_FILE_BYTES,
      maxTotalSize: MAX_CHAT_BATCH_BYTES,
      maxParts: MAX_CHAT_FILES + MAX_OTHER_FIELDS,
    });
    for await (const chunk of request.body) {
      // The parser counts only what is inside parts.
      received += chunk.length;
      if (received > MAX_BODY_BYTES) throw batchTooLarge();
      for (const part of parser.write(chunk)) {
        if (part.name !== FIELD || !part.isFile) continue;
        const type = part.headers["content-type"]?.split(";")[0]?.trim().toLowerCase() ?? "";
        const mimeType = MIME_TYPE.test(type) ? type : UNKNOWN_TYPE;
        const upload = { name: chatFileName(part.filename ?? ""), mimeType, content: part.bytes };
        if (uploads.push(upload) > MAX_CHAT_FILES) throw tooManyFiles();
      }
    }
    parser.finish();
  } catch (error) {
    if (error instanceof multipart.MaxFileSizeExceededError) throw fileTooLarge();
    if (error instanceof multipart.MaxTotalSizeExceededError) throw batchTooLarge();
    if (error instanceof multipart.MaxPartsExceededError) throw tooManyFiles();
    if (error instanceof multipart.MultipartParseError) throw notMultipart(`the body is malformed (${error.message})`);
    if (errorCode(error) === "ERR_ENCODING_INVALID_ENCODED_DATA") throw badRequest("a file's name is not UTF-8");
    throw request.signal.aborted ? badRequest("the upload broke off") : error;
  }
  if (uploads.length === 0) throw notMultipart("there is no file");
  return uploads;
}
