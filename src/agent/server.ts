import { isObject } from "../protocol/values.ts";
import { tryJson } from "../protocol/wire.ts";

export interface Server {
  /** The workspace's address: `<server>/workspaces/<id>`. */
  address: string;
  token: string;
}

export function refusalIn(text: string, status: number): Error {
  const answer = tryJson(text);
  if (!isObject(answer) || typeof answer.error !== "string") return new Error(`the server answered ${status}`);
  return new Error(typeof answer.detail === "string" ? `${answer.error}: ${answer.detail}` : answer.error);
}
