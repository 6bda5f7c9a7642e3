import { type ReactNode, useState } from "react";
import { Button } from "./button.tsx";
import { count } from "./format.ts";

const SHOWN_CHARACTERS = { code: 900, prose: 400 };
const ONE_LINE = 60;
const SHOWN_LINES = 12;

/** These could make a text look other than it is. */
const INVISIBLE = /[\p{Cf}\p{Zl}\p{Zp}]|(?![\n\t])\p{Cc}/gu;

/** A long text's start, with a button for the rest. */
export function Excerpt({ text, code }: { text: string; code?: boolean }): ReactNode {
  const [whole, setWhole] = useState(false);
  const start = text
    .slice(0, SHOWN_CHARACTERS[code ? "code" : "prose"])
    .split("\n", SHOWN_LINES)
    .join("\n");
  const long = start.length < text.trimEnd().length;
  const shown = long && !whole ? `${start}…` : text;
  return (
    <div className="stack tight">
      {code ? <pre>{shown}</pre> : <p className="verbatim">{shown}</p>}
      {long && (
        <Button compact className="self-start" onClick={() => setWhole(!whole)}>
          {whole ? "Show less" : `Show all ${count(text.length, "character")}`}
        </Button>
      )}
    </div>
  );
}

export function spellOut(text: string): string {
  return text.replace(INVISIBLE, (found) => `\\u{${found.codePointAt(0)?.toString(16)}}`);
}

/** A string as it is and anything else as JSON, with invisible characters spelled out. */
export function Value({ value }: { value: unknown }): ReactNode {
  const flat = JSON.stringify(value);
  const json = flat.length > ONE_LINE ? JSON.stringify(value, null, 2) : flat;
  return <Excerpt code text={spellOut(typeof value === "string" && value ? value : json)} />;
}
