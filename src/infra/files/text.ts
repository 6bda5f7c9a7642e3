import { isUtf8 } from "node:buffer";
import { faultAt } from "./fault.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/**
 * A text file as people save it, with LF line ends and no byte-order mark. `name` is for the error message.
 * A legacy code page is refused, since its bytes do not say which one it is.
 */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  const refuse = (before: string, cause: string): never => {
    throw faultAt({ file: name, line: before.split(/\r\n?|\n/).length }, `${cause}; save the file as UTF-8`);
  };
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes("\0")) refuse(text.slice(0, text.indexOf("\0")), "this is not text, or it is UTF-32");
  if (text.includes("\uFFFD") && !isValid(bytes, encoding)) {
    refuse(text.slice(0, text.indexOf("\uFFFD")), `a character is not valid ${encoding.toUpperCase()}`);
  }
  // Joined files keep their marks at the start of a line, and DOS tools end a file with Ctrl-Z.
  const clean = text.replace(/\r\r\n|\r\n?/g, "\n").replace(/^\uFEFF+/gm, "");
  return clean.endsWith("\x1a") ? clean.slice(0, -1) : clean;
}

export function isPlainText(bytes: Uint8Array): boolean {
  return isUtf8(bytes) && !bytes.includes(0);
}

/** A file as an agent gets it. Markdown becomes UTF-8 with LF; a script keeps its encoding, which it may declare. */
export function withPlainLines(bytes: Uint8Array, name: string): Uint8Array {
  if (/\.md$/i.test(name)) return Buffer.from(decodeText(bytes, name));
  if (!/\.(sh|py)$/i.test(name)) return bytes;
  const text = Buffer.from(bytes).toString("latin1");
  // A UTF-8 mark would hide the "#!" line.
  return Buffer.from(text.replace(/^\xEF\xBB\xBF/, "").replaceAll("\r\n", "\n"), "latin1");
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of an ASCII first character. */
function encodingOf([first, second]: Uint8Array): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

function isValid(bytes: Uint8Array, encoding: Encoding): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
