import { Refusal } from "../../infra/errors.ts";
import { faultAt, type Place } from "../../infra/files/fault.ts";
import { isLeaf, type Located } from "../../infra/files/yaml.ts";
import { truncate } from "../../protocol/values.ts";
import type { Warnings } from "./warnings.ts";

/** Typed reads of one mapping. An absent or empty value gives `""`, 0, false or nothing; a wrong one is refused. */
export interface Fields<Key extends string> {
  raw(key: Key): Located | undefined;
  /** Of the value, or of the mapping if the key is absent. */
  place(key: Key): Place;
  /** Exactly as written. */
  text(key: Key): string;
  /** Trimmed, with accents composed. */
  word(key: Key): string;
  number(key: Key): number;
  count(key: Key): number;
  flag(key: Key, ifAbsent?: boolean): boolean;
  list(key: Key): Located[];
}

/** Keys match in any letter case. An unknown one is ignored, with a warning if it is one slip from a known one. */
export function fieldsOf<Key extends string>(
  mapping: Located,
  what: string,
  known: readonly Key[],
  warnings: Warnings,
): Fields<Key> {
  const values = new Map<string, Located>();
  for (const [written, value] of entriesOf(mapping, what)) {
    const key = written.trim().toLowerCase().replace(/[- ]/g, "_");
    if (!known.includes(key as Key)) {
      const meant = known.find((candidate) => oneSlipApart(key, candidate));
      if (meant) warnings.at(value, `the key "${written}" is ignored; did you mean "${meant}"?`);
    } else if (values.has(key)) throw faultAt(value, `the key "${key}" is given twice`);
    else values.set(key, value);
  }

  const raw = (key: Key): Located | undefined => values.get(key);
  const place = (key: Key): Place => raw(key) ?? mapping;
  const text = (key: Key): string => textOf(raw(key), key);
  const word = (key: Key): string => text(key).trim().normalize("NFC");
  const matching = (key: Key, pattern: RegExp, expected: string): string => {
    const value = word(key);
    if (value === "" || pattern.test(value)) return value;
    throw faultAt(place(key), `${key} must be ${expected}, not ${JSON.stringify(truncate(value, 40))}`);
  };
  return {
    raw,
    place,
    text,
    word,
    number: (key) => Number(matching(key, /^[-+]?\d{1,9}(\.\d+)?$/, "a number of at most nine digits")),
    count: (key) => Number(matching(key, /^\+?\d{1,9}(\.0+)?$/, "a whole number of at most nine digits")),
    flag: (key, ifAbsent = false) =>
      /^(true|yes|on)$/i.test(matching(key, /^(true|yes|on|false|no|off)$/i, "true or false") || String(ifAbsent)),
    list: (key) => listOf(raw(key), key),
  };
}

export function textOf(value: Located | undefined, what: string): string {
  if (!value) return "";
  if (isLeaf(value.content)) return value.content.text;
  throw faultAt(value, `${what} must be text, not ${kindOf(value)}; if it is text, quote it`);
}

/** A single word stands for a list of one. Empty items are dropped. */
export function listOf(value: Located | undefined, what: string): Located[] {
  if (!value) return [];
  if (value.content instanceof Map) throw faultAt(value, `${what} must be a list; start each item with "- "`);
  return (Array.isArray(value.content) ? value.content : [value]).filter((item) => !isEmpty(item));
}

export function wordsOf(value: Located | undefined, what: string): string[] {
  return listOf(value, what).map((item) => textOf(item, `an item of ${what}`).trim());
}

export function entriesOf(value: Located | undefined, what: string): Map<string, Located> {
  if (!value || isEmpty(value)) return new Map();
  if (value.content instanceof Map) return value.content;
  throw faultAt(value, `${what} must be written as "key: value" lines, not as ${kindOf(value)}`);
}

/** Runs a check that knows nothing of files, and gives its refusal a place. */
export function checkAt<T>(place: Place, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw faultAt(place, error.reason);
  }
}

function isEmpty({ content }: Located): boolean {
  return isLeaf(content) && content.text === "";
}

function kindOf({ content }: Located): string {
  if (isLeaf(content)) return "text";
  return Array.isArray(content) ? "a list" : "keys and values";
}

/** One letter added, dropped or changed, or two neighbours swapped. */
function oneSlipApart(a: string, b: string): boolean {
  if (b.length < 3 || Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const same = (skipA: number, skipB: number): boolean => a.slice(at + skipA) === b.slice(at + skipB);
  return same(1, 0) || same(0, 1) || same(1, 1) || (a[at] === b[at + 1] && a[at + 1] === b[at] && same(2, 2));
}
