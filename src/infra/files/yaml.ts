import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import { describeSize, KIB, MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import { faultAt, type Place } from "./fault.ts";
import { MAX_YAML_DEPTH, readSyntax, tooDeep } from "./yaml-syntax.ts";

const MAX_VALUES = 2_000_000;
const MAX_CHARACTERS = 256 * MIB;
const MAX_ALIAS_GROWTH = 256 * KIB;

export interface Leaf {
  value: string | number | boolean | null;
  /** As it was typed, so that `2024`, `1.10` and a long chat id can be read as text. */
  text: string;
}

/** A value that knows where it was written. Aliases and includes share nodes, so never change one. */
export interface Located extends Place {
  content: Leaf | Located[] | Map<string, Located>;
  /** What it comes to with every alias and include written out. */
  extent: { values: number; characters: number; depth: number };
}

/** Gives what `!include path` stands for. */
export type Include = (path: string, place: Place) => Located;

/** Plain data. Refuses with the file's name, the line and the cause. */
export function parseYaml(text: string, name: string): unknown {
  const root = parseLocated(text, name);
  // Unlike the located form, plain data holds a copy for every alias.
  if (root.extent.values + root.extent.characters > 2 * text.length + MAX_ALIAS_GROWTH) {
    throw faultAt(root, `aliases add more than ${describeSize(MAX_ALIAS_GROWTH)} to this file`);
  }
  return toPlain(root);
}

export function parseLocated(text: string, file: string, include?: Include): Located {
  const { root, placeOf } = readSyntax(text, file);
  const anchors = new Map<string, Located>();

  function convert(node: ParsedNode | null, around: Place): Located {
    if (!node) return locate(around, { value: null, text: "" });
    const place = placeOf(node.range[0]);
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      if (target) return target;
      throw faultAt(place, `*${node.source} names no finished anchor above it; if it is text, quote it`);
    }
    let located: Located;
    if (isScalar(node)) located = scalar(node, place);
    else if (isMap(node)) located = locate(place, entries(node, place));
    else located = locate(place, isSeq(node) ? node.items.map((item) => convert(item, place)) : []);
    if (node.anchor) anchors.set(node.anchor, located);
    return located;
  }

  function scalar({ tag, source, value }: Scalar.Parsed, place: Place): Located {
    if (tag === "!include" && include) return include(source, place);
    if (tag?.startsWith("!")) throw faultAt(place, `${tag} is not a known tag; if it is text, quote it`);
    if (source.includes("\0") || !source.isWellFormed()) {
      throw faultAt(place, "an escape gives a NUL character or half a surrogate pair");
    }
    const losesDigits = typeof value === "number" && /^[-+]?(0\d+|\d{16,})$/.test(source);
    const typed = value === null || typeof value === "boolean" || (typeof value === "number" && !losesDigits);
    return locate(place, { value: typed ? value : source, text: value === null ? "" : source });
  }

  function entries(map: YAMLMap.Parsed, around: Place): Map<string, Located> {
    const own = new Map<string, Located>();
    const merged = new Map<string, Located>();
    for (const { key, value } of map.items) {
      const place = key ? placeOf(key.range[0]) : around;
      const name = convert(key, place).content;
      if (!isLeaf(name)) throw faultAt(place, "a key must be text; if this is a value with braces, quote it");
      if (/^[^\S ]/.test(name.text)) throw faultAt(place, "a no-break or wide space is used to indent; use plain ones");
      if (own.has(name.text)) throw faultAt(place, `the key ${JSON.stringify(name.text)} is given twice`);
      const located = convert(value, place);
      if (name.text === "<<") merge(merged, located, place);
      else own.set(name.text, located);
    }
    return merged.size > 0 ? new Map([...merged, ...own]) : own;
  }

  // A merge copies keys, and overridden ones leave no trace in the extent.
  let copied = 0;
  function merge(into: Map<string, Located>, from: Located, place: Place): void {
    for (const { content } of Array.isArray(from.content) ? from.content : [from]) {
      if (!(content instanceof Map)) throw faultAt(place, '"<<" takes keys and values, or a list of such');
      copied += content.size + 1;
      if (copied > MAX_VALUES) throw tooMuch(place);
      for (const [key, value] of content) if (!into.has(key)) into.set(key, value);
    }
  }

  return convert(root, { file, line: 1 });
}

/** Parsed JSON in the same form; a value's place is its path below `name`. */
export function locateJson(value: unknown, name: string): Located {
  const place = { file: name };
  if (Array.isArray(value)) {
    const items = value.map((item, index) => locateJson(item, `${name}[${index}]`));
    return locate(place, items);
  }
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw faultAt(place, "a number this long loses its last digits in JSON; put it in quotes");
  }
  if (!isObject(value)) return locate(place, { value: value as Leaf["value"], text: String(value ?? "") });
  return locate(place, new Map(Object.entries(value).map(([key, item]) => [key, locateJson(item, `${name}.${key}`)])));
}

export function isLeaf(content: Located["content"]): content is Leaf {
  return "text" in content;
}

function locate({ file, line }: Place, content: Located["content"]): Located {
  const extent = { values: 1, characters: isLeaf(content) ? content.text.length : 0, depth: 1 };
  for (const [key, { extent: inner }] of isLeaf(content) ? [] : content.entries()) {
    extent.values += inner.values;
    extent.characters += inner.characters + String(key).length;
    extent.depth = Math.max(extent.depth, inner.depth + 1);
  }
  if (extent.values > MAX_VALUES || extent.characters > MAX_CHARACTERS) throw tooMuch({ file, line });
  if (extent.depth > MAX_YAML_DEPTH) throw tooDeep({ file, line });
  return { file, line, content, extent };
}

function tooMuch(place: Place): Error {
  const limits = `${MAX_VALUES} values or ${describeSize(MAX_CHARACTERS)}`;
  return faultAt(place, `with aliases and includes written out, this comes to more than ${limits}`);
}

function toPlain({ content }: Located): unknown {
  if (isLeaf(content)) return content.value;
  if (Array.isArray(content)) return content.map(toPlain);
  return Object.fromEntries([...content].map(([key, value]) => [key, toPlain(value)]));
}
