import { messageOf } from "../../protocol/values.ts";
import { checkJson } from "../http/body.ts";
import { about, faultAt } from "./fault.ts";
import { decodeText } from "./text.ts";

/** A JSON file as people save it; `null` if it is blank. */
export function parseJsonFile(bytes: Uint8Array, file: string): unknown {
  const text = decodeText(bytes, file);
  let value: unknown;
  try {
    value = text.trim() === "" ? null : JSON.parse(text);
  } catch (error) {
    throw faultAt({ file }, `this is not valid JSON (${messageOf(error).replace("JSON Parse error: ", "")})`);
  }
  about(file, () => checkJson(value, "a value"));
  return value;
}
