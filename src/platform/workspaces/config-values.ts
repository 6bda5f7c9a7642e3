import { isObject } from "../../protocol/values.ts";

const MAX_SECONDS = 30 * 86_400;

export type Mapping = Record<string, unknown>;

/** Takes a sentence for the workspace's `runtime_note`. */
export type Note = (sentence: string) => void;

export function text(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

export function names(value: unknown): string[] {
  return [value].flat().map(text).filter(Boolean);
}

/** Exactly as written: spaces and `true` count. */
export function word(value: unknown): string {
  return typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
}

export function words(value: unknown): string[] {
  return [value ?? []].flat().map(word);
}

export function mapping(value: unknown): Mapping {
  return isObject(value) ? value : {};
}

export function positive(value: unknown): number | null {
  const number = Number(text(value));
  return number > 0 ? Math.min(Math.ceil(number), MAX_SECONDS) : null;
}

export function isSet(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.keys(value).length > 0 : Boolean(value);
}

export function keysBeyond(value: unknown, known: string[]): string[] {
  return Object.keys(mapping(value)).filter((key) => !known.includes(key));
}

/** Whether the two differ, case and punctuation aside, in no more than two neighbouring letters. */
export function isSlipOf(written: string, meant: string): boolean {
  const [a = "", b = ""] = [written, meant].map((one) => one.toLowerCase().replace(/[^a-z0-9]/g, ""));
  const shorter = Math.min(a.length, b.length);
  let same = 0;
  while (same < shorter && a[same] === b[same]) same++;
  for (let back = 1; same < shorter && a.at(-back) === b.at(-back); back++) same++;
  return Math.max(a.length, b.length) - same <= 2;
}
