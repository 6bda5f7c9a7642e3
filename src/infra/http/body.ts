import { describeSize } from "../../protocol/sizes.ts";
import { badRequest, Refusal, tooLarge } from "../errors.ts";

export const MAX_JSON_DEPTH = 256;
const MAX_JSON_VALUES = 2_000_000;
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Reads a request or response body, giving up with 413 as soon as it passes `limit`. */
export async function readBytes(message: Request | Response, limit: number): Promise<Uint8Array> {
  const refusal = (): Refusal => tooLarge(`the body is too large: the limit is ${describeSize(limit)}`);
  const declared = message.headers.get("content-length");
  if (declared !== null && Number(declared) > limit) throw refusal();
  // `fetch` inflates an encoded response, which then outgrows its declared length.
  if (declared !== null && !message.headers.has("content-encoding")) return message.bytes();

  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of message.body ?? []) {
    size += chunk.length;
    if (size > limit) throw refusal();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Counts before anything is built: parsed, a text of `[],[],…` takes dozens of times its size in memory. */
export function withinValueLimit(json: string, limit = MAX_JSON_VALUES): string {
  if (json.length <= limit) return json;
  let values = 0;
  let inText = false;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') inText = !inText;
    else if (inText) at += Number(character === "\\");
    else if ((character === "," || character === "[" || character === "{") && ++values > limit) {
      throw tooLarge(`the JSON has more than ${limit} values`);
    }
  }
  return json;
}

/** An empty body counts as `{}`. The declared content type is ignored, since scripts often leave it out. */
export function parseJson(bytes: Uint8Array, reviver?: (key: string, value: unknown) => unknown): unknown {
  let value: unknown;
  try {
    const text = withinValueLimit(utf8.decode(bytes));
    value = text.trim() === "" ? {} : JSON.parse(text, reviver);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw badRequest("invalid JSON", {
      detail: error instanceof SyntaxError ? error.message : "the body is not UTF-8",
    });
  }
  checkJson(value);
  return value;
}

/** Refuses what cannot be stored or walked safely: NUL, half a surrogate pair, and extreme nesting. */
export function checkJson(value: unknown, key = "body", depth = 0): void {
  if (typeof value === "string") {
    if (value.includes("\0") || !value.isWellFormed()) {
      throw badRequest(`${JSON.stringify(key.slice(0, 100))} holds a NUL character or half a surrogate pair`);
    }
  } else if (typeof value === "object" && value !== null) {
    if (depth >= MAX_JSON_DEPTH) throw badRequest(`the JSON is nested deeper than ${MAX_JSON_DEPTH} levels`);
    if (Array.isArray(value)) {
      for (const item of value) checkJson(item, key, depth + 1);
      return;
    }
    for (const [name, item] of Object.entries(value)) {
      checkJson(name, name);
      checkJson(item, name, depth + 1);
    }
  }
}

export function nestsTooDeep(value: unknown, levels = MAX_JSON_DEPTH): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => nestsTooDeep(inner, levels - 1));
}

const SURROGATE_ESCAPES = /\\(?:\\|u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|(u[dD][89a-fA-F]\w\w))/g;

/**
 * JSON from a program that cannot be asked to send better, with U+FFFD for each escaped half of a surrogate pair.
 * As an escape, one would get past `storable`, and strict parsers would refuse every list that holds it.
 */
export function wellFormedJson(json: string): string {
  return json.replace(SURROGATE_ESCAPES, (escaped, half) => (half ? "\uFFFD" : escaped));
}
