import { badRequest } from "../errors.ts";

/** A text file as people save it, with LF line ends. `name` is for the error message. */
export function decodeText(bytes: Uint8Array, name: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw badRequest(`${name} is not UTF-8; save it as UTF-8`);
  }
}
