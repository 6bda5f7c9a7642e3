import type { Part } from "../protocol/a2a.ts";
import { IN_WORKSPACE } from "../protocol/wire.ts";

/** A message as one text, with a line for each file. With `dir`, a file of the working folder is given by its path there. */
export function messageText(parts: Part[], dir?: string): string {
  const locate = (uri: string): string =>
    dir && uri.startsWith(IN_WORKSPACE) ? `${dir}/${uri.slice(IN_WORKSPACE.length)}` : uri;
  const lines = parts.map(({ text, data, file }) => {
    if (typeof text === "string") return text;
    if (data !== undefined) return JSON.stringify(data);
    if (typeof file?.uri !== "string") return "[A part of this message is of a kind that cannot be shown.]";
    return `[Attached file ${JSON.stringify(file.name ?? "")}: ${locate(file.uri)}]`;
  });
  return lines.join("\n");
}
