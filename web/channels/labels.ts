import { messageOf } from "../../src/protocol/values.ts";

type Labelled = { key: string; label: string }[];

/** `text` with each of the server's names for a field replaced by that field's label. */
export function withLabels(text: string, fields: Labelled): string {
  const labels = new Map(fields.map(({ key, label }) => [key, label]));
  return text
    .replace(/^invalid channel config: /, "")
    .replace(/(?<![\w./-])\w+(?![\w/-])/g, (word) => (labels.has(word) ? `"${labels.get(word)}"` : word));
}

/** For a request's `catch`. */
export function relabel(fields: Labelled): (error: unknown) => never {
  return (error) => {
    throw new Error(withLabels(messageOf(error), fields));
  };
}
