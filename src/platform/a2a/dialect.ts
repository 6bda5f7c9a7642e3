import { dig, isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { SEND } from "../delivery/envelope.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { objectsIn } from "./parts.ts";
import { type Fields, VERSION_HEADER } from "./shapes.ts";
import { messageFromV1, messageToV1, taskFromV1 } from "./v1.ts";

export const GET = "tasks/get";
export const CANCEL = "tasks/cancel";

const V1_METHODS = new Map([
  [SEND, "SendMessage"],
  [GET, "GetTask"],
  [CANCEL, "CancelTask"],
]);

/** How to talk to one push agent. On the server's side of it, requests and answers are JSON in 0.3 form. */
export interface Dialect {
  headers: Record<string, string>;
  write(request: string): string;
  read(answer: string): string;
}

const AS_STORED: Dialect = {
  headers: { "content-type": "application/json", accept: "application/json" },
  write: (request) => request,
  read: (answer) => answer,
};
const V1_HEADERS = { ...AS_STORED.headers, [VERSION_HEADER]: "1.0" };

export function dialectFor({ agent_card, url }: WorkspaceRow, request: string): Dialect {
  // Every relayed message passes here, and only a card of 1.0 has this field.
  if (!agent_card?.includes('"supportedInterfaces"')) return AS_STORED;
  const declared = objectsIn(dig(JSON.parse(agent_card), "supportedInterfaces"));
  const offered = declared.filter(({ protocolBinding }) => /^jsonrpc$/i.test(textIn(protocolBinding)));
  const chosen = offered.find((entry) => entry.url === url) ?? offered[0];
  if (!/^1\b/.test(textIn(chosen?.protocolVersion))) return AS_STORED;
  // Any other method is the sender's own business, in whatever version it wrote it.
  if (!V1_METHODS.has(JSON.parse(request).method)) return { ...AS_STORED, headers: V1_HEADERS };
  const tenant = textIn(chosen?.tenant) || undefined;
  return { headers: V1_HEADERS, write: (stored) => requestToV1(stored, tenant), read: answerFromV1 };
}

function textIn(value: unknown): string {
  return typeof value === "string" ? value : "";
}

function requestToV1(request: string, tenant: string | undefined): string {
  const { id, method, params } = JSON.parse(request);
  const own = method === SEND ? sendToV1(params) : { id: params?.id, historyLength: params?.historyLength };
  return JSON.stringify({ jsonrpc: "2.0", id, method: V1_METHODS.get(method), params: { ...own, tenant } });
}

function sendToV1({ message, metadata, configuration }: Fields): Fields {
  const { acceptedOutputModes, historyLength } = isObject(configuration) ? configuration : ({} as Fields);
  return { message: messageToV1(message), metadata, configuration: { acceptedOutputModes, historyLength } };
}

function answerFromV1(answer: string): string {
  const body = tryJson(answer);
  if (!isObject(body) || !isObject(body.result)) return answer;
  const { task, message, usage } = body.result;
  const bare = isObject(body.result.status) ? body.result : undefined;
  const found = isObject(task) ? task : bare;
  const result = found ? taskFromV1(found) : isObject(message) && { ...messageFromV1(message), role: "agent" };
  return result ? JSON.stringify({ ...body, result: { ...result, usage } }) : answer;
}
