import { LineCounter, parseDocument } from "yaml";
import { badRequest } from "../errors.ts";

/** Refuses with the file's name, the line and the cause. */
export function parseYaml(text: string, name: string): unknown {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false });
  const [error] = document.errors;
  if (error) throw badRequest(`${name}, line ${lineCounter.linePos(error.pos[0]).line}: ${error.message}`);
  return document.toJS();
}
