import { type Document, isSeq, parseDocument } from "yaml";
import { isObject } from "../../src/protocol/values.ts";

export const CONFIG_FILE = "config.yaml";

/** Nothing, for a file that is absent or cannot be read: its editor says what is wrong with that. */
export function keysIn(text: string | null | undefined): Record<string, unknown> {
  try {
    const keys: unknown = parseDocument(text ?? "", { merge: true }).toJS();
    return isObject(keys) ? keys : {};
  } catch {
    return {};
  }
}

/** One name stands for a list of one, as it does for the server. */
export function namesIn(value: unknown): string[] {
  const written = [value].flat().filter((name) => typeof name === "string" || typeof name === "number");
  return [...new Set(written.map((name) => String(name).trim()).filter(Boolean))];
}

/** `text` after `change`, with its comments, order and line ends. */
export function rewritten(text: string, change: (document: Document) => void): string {
  const document = parseDocument(text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n"), {
    merge: true,
    // Read as numbers, `007` and a long chat id would be written back as other ones.
    customTags: (tags) => tags.filter((tag) => typeof tag === "string" || !/:(int|float)$/.test(tag.tag)),
  });
  if (document.errors.length > 0) throw new Error(`${CONFIG_FILE} cannot be read; mend it in the Config tab first`);
  change(document);
  const result = document.toString({ lineWidth: 0, flowCollectionPadding: false });
  return text.includes("\r\n") ? result.replaceAll("\n", "\r\n") : result;
}

export function withSkill(text: string, skill: string, listed: boolean): string {
  const before = namesIn(keysIn(text).skills);
  if (before.includes(skill) === listed) return text;
  return rewritten(text, (document) => {
    const list = document.get("skills");
    if (!isSeq(list)) return document.set("skills", listed ? [...before, skill] : before.filter((id) => id !== skill));
    if (list.items.length === 0) list.flow = false;
    if (listed) list.add(skill);
    else list.items = list.items.filter((item) => String(item).trim() !== skill);
  });
}
