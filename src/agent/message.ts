import type { Part } from "../protocol/a2a.ts";

/** The address of a file in the working folder is this and its relative path. */
export const IN_WORKSPACE = "workspace:/workspace/";

/** A message as one text, with a line for each file. `locate` gives the address under which the reader finds it. */
export function messageText(parts: Part[], locate = (uri: string): string => uri): string {
  const lines = parts.map(({ text, data, file }) => {
    if (typeof text === "string") return text;
    if (data !== undefined) return JSON.stringify(data);
    if (typeof file?.uri !== "string") return "[A part of this message is of a kind that cannot be shown.]";
    return `[Attached file ${JSON.stringify(file.name ?? "")}: ${locate(file.uri)}]`;
  });
  return lines.join("\n");
}
