import type { Part } from "../../protocol/a2a.ts";
import { isObject } from "../../protocol/values.ts";
import type { Fields } from "./shapes.ts";

/** 0.3 allows only objects as data. The A2A SDKs wrap any other value as `{value}` and set this in the metadata. */
const WRAPPED = "data_part_compat";

export function objectsIn(list: unknown): Fields[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}

/** Parts without content are left out. */
export function partsToV1(parts: unknown): Fields[] {
  return objectsIn(parts)
    .map(partToV1)
    .filter((part) => part !== undefined);
}

export function partsFromV1(parts: unknown): Part[] {
  return objectsIn(parts)
    .map(partFromV1)
    .filter((part) => part !== undefined);
}

/** Agents and the proxy are lax about parts; a standard client is not. */
export function standardParts(parts: unknown): Part[] {
  return partsFromV1(partsToV1(parts));
}

function partToV1({ text, file, data, metadata, filename, mediaType }: Fields): Fields | undefined {
  const about = { metadata, filename, mediaType };
  if (typeof text === "string") return { text, ...about };
  if (isObject(file)) {
    const described = { metadata, filename: file.name, mediaType: file.mimeType };
    if (typeof file.bytes === "string") return { raw: file.bytes, ...described };
    return typeof file.uri === "string" ? { url: file.uri, ...described } : undefined;
  }
  if (data === undefined) return undefined;
  if (!isObject(metadata) || metadata[WRAPPED] !== true || !isObject(data) || !("value" in data)) {
    return { data, ...about };
  }
  const { [WRAPPED]: _, ...others } = metadata;
  return { data: data.value, ...about, metadata: Object.keys(others).length > 0 ? others : undefined };
}

// 0.3 has no name or media type for text and data. They stay on the part, for a 1.0 reader at the far end.
function partFromV1({ text, raw, url, data, metadata, filename, mediaType }: Fields): (Part & Fields) | undefined {
  const [name, mimeType] = [filename, mediaType].map((value) => (typeof value === "string" && value) || undefined);
  const about = { metadata, filename: name, mediaType: mimeType };
  if (typeof text === "string") return { kind: "text", text, ...about };
  if (typeof raw === "string") return { kind: "file", file: { bytes: raw, name, mimeType }, metadata };
  if (typeof url === "string") return { kind: "file", file: { uri: url, name, mimeType }, metadata };
  if (data === undefined) return undefined;
  if (isObject(data)) return { kind: "data", data, ...about };
  const marked = { ...(isObject(metadata) ? metadata : {}), [WRAPPED]: true };
  return { kind: "data", data: { value: data }, ...about, metadata: marked };
}
