import { Composer, type CST, Lexer, LineCounter, type ParsedNode, Parser, type YAMLError } from "yaml";
import { faultAt, type Place } from "./fault.ts";

export const MAX_YAML_DEPTH = 256;
const MAX_TOKENS = 3_000_000;

/** Where the parser's own words assume that the reader knows YAML's grammar. */
const PLAIN_WORDS: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "a tab is used to indent; use spaces",
  BLOCK_AS_IMPLICIT_KEY: 'a value holds ": " or the next line is indented too far; quote the value or align the lines',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value"; look for a missing colon or space, and at the indentation',
};

export interface YamlSyntax {
  root: ParsedNode | null;
  placeOf(offset: number): Place;
}

/** The one document of a file. Size and depth are checked while it is read, so that a refusal is quick. */
export function readSyntax(text: string, file: string): YamlSyntax {
  const lines = new LineCounter();
  const placeOf = (offset: number): Place => ({ file, line: lines.linePos(offset).line });

  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lines.addNewLine);
    let count = 0;
    lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      if (++count > MAX_TOKENS) throw faultAt(placeOf(parser.offset), `more than ${MAX_TOKENS} YAML tokens`);
      // The stack also holds the document, and the scalar being read.
      if (parser.stack.length > MAX_YAML_DEPTH + 2) throw tooDeep(placeOf(parser.offset));
    }
    yield* parser.end();
  }

  let root: ParsedNode | null = null;
  // The library's search for repeated keys is quadratic, so the caller makes its own.
  for (const { errors, contents } of new Composer({ uniqueKeys: false, schema: "core" }).compose(tokens(), true)) {
    const [error] = errors;
    if (error) throw faultAt(placeOf(error.pos[0]), causeOf(error, text));
    if (!contents || contents.range[0] === contents.range[1]) continue;
    if (root) throw faultAt(placeOf(contents.range[0]), 'a second document begins; remove the "---" above it');
    root = contents;
  }
  return { root, placeOf };
}

export function tooDeep(place: Place): Error {
  return faultAt(place, `nested more than ${MAX_YAML_DEPTH} levels deep`);
}

/** Text pasted from a page or a chat breaks in ways that the parser cannot name. */
function causeOf({ code, message, pos: [offset] }: YAMLError, text: string): string {
  const [line = ""] = text.slice(text.lastIndexOf("\n", offset) + 1).split("\n", 1);
  if (line.startsWith("```")) return "this is a Markdown code fence; remove it";
  if (/^ *[^\S \t]|[-:][^\S \t]/.test(line)) return "a no-break or wide space stands where a plain one must";
  return PLAIN_WORDS[code] ?? message.replace(/^[A-Z](?=[a-z ])/, (letter) => letter.toLowerCase());
}
