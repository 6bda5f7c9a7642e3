import { isUtf8 } from "node:buffer";
// The package's main file loads its parts in a way that a bundler cannot follow.
import { printParseErrorCode, visit } from "jsonc-parser/lib/esm/main.js";
import { truncate } from "../../protocol/values.ts";
import { faultAt } from "../files/fault.ts";
import { decodeText } from "../files/text.ts";

/** Two levels for each level of a team, and room below the deepest member for its card. */
const MAX_DEPTH = 512;
const MAX_VALUES = 5_000_000;
const LONG_TEXT = 100;

const CAUSES: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: "this is not JSON; text and keys go in straight double quotes",
  PropertyNameExpected: "expected a key in double quotes; look for a comma too many",
  ValueExpected: "expected a value; look for a comma too many",
  ColonExpected: "expected a colon after the key",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: 'a "}" is missing; the file may be cut short',
  CloseBracketExpected: 'a "]" is missing; the file may be cut short',
  EndOfFileExpected: "there is more after the end of the bundle",
  InvalidCommentToken: "JSON has no comments",
  UnexpectedEndOfString: "a text is not closed on its line; write a line break as \\n",
  InvalidEscapeCharacter: "a backslash must be written as \\\\",
  InvalidUnicode: "\\u must be followed by four hex digits; a backslash is written as \\\\",
  InvalidCharacter: "a tab or another control character in a text must be escaped, as in \\t",
};

/** A JSON file as people save it. Refuses with the file's name, the line and the cause. */
export function parseJsonFile(bytes: Uint8Array, file: string): unknown {
  // `decodeText` tidies marks within a text, which here may belong to a file inside the bundle.
  const isClean = isUtf8(bytes) && !bytes.includes(0) && bytes.at(-1) !== 0x1a;
  const text = isClean ? new TextDecoder().decode(bytes) : decodeText(bytes, file);
  const outline = withoutLongTexts(text);
  try {
    checkSyntax(withShortGaps(outline), file);
    return JSON.parse(text);
  } catch (error) {
    if (outline.length === text.length) throw error;
    // A fault within a text, such as a missing quote, is found and placed only in the whole.
    checkSyntax(withShortGaps(text), file);
    throw error;
  }
}

/** Texts are most of a large bundle, and `JSON.parse` checks them many times faster than the scanner. Keys stay. */
function withoutLongTexts(json: string): string {
  const kept: string[] = [];
  const colon = /\s*:/y;
  let from = 0;
  for (let start = json.indexOf('"'); start >= 0; ) {
    const end = closingQuote(json, start);
    if (end < 0) break;
    colon.lastIndex = end + 1;
    if (end - start > LONG_TEXT && !colon.test(json)) {
      kept.push(json.slice(from, start + 1));
      from = end;
    }
    start = json.indexOf('"', end + 1);
  }
  return kept.join("") + json.slice(from);
}

function closingQuote(json: string, start: number): number {
  for (let end = json.indexOf('"', start + 1); ; end = json.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (json[end - backslashes - 1] === "\\") backslashes++;
    if (backslashes % 2 === 0) return end;
  }
}

/** The scanner joins a gap character by character, which takes a minute for one of many megabytes. */
function withShortGaps(text: string): string {
  return text.replace(/(?<![ \t])[ \t]{1000,}/g, (gap) => (gap.includes("\t") ? "\t" : " ".repeat(1000)));
}

/** `JSON.parse` names no line, has no limits, and lets the second of two equal keys win in silence. */
function checkSyntax(text: string, file: string): void {
  const open: (Set<string> | undefined)[] = [];
  let values = 0;
  const refuse = (line: number, cause: string): never => {
    throw faultAt({ file, line: line + 1 }, cause);
  };
  const count = (line: number): void => {
    if (++values > MAX_VALUES) refuse(line, `more than ${MAX_VALUES} values`);
  };
  const enter = (line: number, keys?: Set<string>): void => {
    count(line);
    if (open.push(keys) > MAX_DEPTH) refuse(line, `nested more than ${MAX_DEPTH} levels deep`);
  };

  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line) => enter(line, new Set()),
      onArrayBegin: (_offset, _length, line) => enter(line),
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onLiteralValue: (_value, _offset, _length, line) => count(line),
      onObjectProperty(key, _offset, _length, line) {
        if (open.at(-1)?.has(key)) refuse(line, `the key ${JSON.stringify(truncate(key, 100))} is given twice`);
        open.at(-1)?.add(key);
      },
      onError(code, offset, _length, line) {
        if (offset >= text.length) refuse(line, values === 0 ? "the file is empty" : "the file is cut short");
        refuse(line, CAUSES[printParseErrorCode(code)] ?? "this is not valid JSON");
      },
    },
    { disallowComments: true },
  );
}
