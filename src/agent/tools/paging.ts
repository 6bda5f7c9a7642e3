const PAGE_LENGTH = 40_000;

export const OFFSET = { offset: "First character, for long texts" };

/** One page of a text that can be asked for again. `what` names it in remarks. */
export function page(text: string, given: string | undefined, what: string): string {
  if (!/^\d+$/.test(given ?? "0")) throw new Error("offset must be a whole number");
  const offset = Number(given ?? 0);
  if (text === "") return `The ${what} is empty.`;
  if (offset >= text.length) return `The ${what} has only ${text.length} characters.`;
  const part = text.slice(offset, offset + PAGE_LENGTH).replace(/[\uD800-\uDBFF]$/, "");
  const end = offset + part.length;
  const more = end < text.length ? `\n[${text.length - end} more characters: read on with offset ${end}]` : "";
  return part.toWellFormed() + more;
}

/** The start and the end of an output that cannot be asked for again. */
export function bounded(text: string, limit = PAGE_LENGTH): string {
  if (text.length <= limit) return text;
  const [start, end] = [text.slice(0, limit / 2).toWellFormed(), text.slice(-limit / 2).toWellFormed()];
  return `${start}\n[${text.length - limit} characters are left out]\n${end}`;
}
