import { posix } from "node:path";
import { decodeText } from "../../infra/files/text.ts";
import { promptKindOf } from "../../protocol/config-folder.ts";
import type { Folder } from "../workspaces/config-folder.ts";

export const CLAUDE_FILE = "CLAUDE.md";

/** A plugin's rules and then its fragments, between marks by which they are found again; empty without any. */
export function blockOf(name: string, files: Folder): string {
  const sections = (["rule", "fragment"] as const).flatMap((kind) =>
    [...files]
      .filter(([path]) => promptKindOf(path) === kind)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(
        ([path, bytes]) => `# Plugin: ${name} / ${kind}: ${posix.basename(path)}\n\n${decodeText(bytes, path).trim()}`,
      ),
  );
  // A plugin's own text must not read as a mark.
  const body = sections.join("\n\n").replace(/<!-- (?=\/?plugin:)/g, "<!--  ");
  return body && `${opening(name)}\n${body}\n${closing(name)}`;
}

/** `text` with that plugin's block replaced, added at the end, or removed if `block` is empty. */
export function withBlock(text: string, name: string, block: string): string {
  const end = text.indexOf(closing(name));
  const start = end < 0 ? -1 : text.lastIndexOf(opening(name), end);
  if (start < 0 && !block) return text;
  const [before, after] = start < 0 ? [text, ""] : [text.slice(0, start), text.slice(end + closing(name).length)];
  const joined = [before.trimEnd(), block, after.replace(/^\n+/, "").trimEnd()].filter(Boolean).join("\n\n");
  return joined && `${joined}\n`;
}

function opening(name: string): string {
  return `<!-- plugin:${name} -->`;
}

function closing(name: string): string {
  return `<!-- /plugin:${name} -->`;
}
