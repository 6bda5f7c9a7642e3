import { Refusal } from "../../infra/errors.ts";
import { checkJson } from "../../infra/http/body.ts";
import { errorResponse } from "../../infra/http/error-response.ts";
import type { Log } from "../../infra/log.ts";
import { version } from "../../infra/self.ts";
import { isObject, truncate } from "../../protocol/values.ts";

/** Newest first. */
export const VERSIONS = ["2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05"];

export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const INVALID_PARAMS = -32602;
export const TOOL_FAILED = -32000;
const UNKNOWN_METHOD = -32601;

export type Args = Record<string, unknown>;
type Id = string | number | null;

export interface ToolListing {
  name: string;
  description: string;
  inputSchema: object;
  annotations: { readOnlyHint: boolean; destructiveHint: boolean };
}

export interface ToolResult {
  content: { type: "text"; text: string }[];
  isError?: true;
}

/** One caller's view of a server. No session is kept, so any request may come first. */
export interface ToolServer {
  name: string;
  instructions: string;
  tools: ToolListing[];
  call(name: string, args: Args): Promise<ToolResult>;
}

export interface RpcAnswer {
  jsonrpc: "2.0";
  id: Id;
  result?: object;
  error?: { code: number; message: string };
}

export class RpcError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function failure(id: Id, code: number, message: string): RpcAnswer {
  return { jsonrpc: "2.0", id, error: { code, message } };
}

/** A string as it is; anything else as JSON. */
export function textResult(value: unknown): ToolResult {
  return { content: [{ type: "text", text: typeof value === "string" ? value : JSON.stringify(value) }] };
}

export function unknownTool(code: number, name: string): RpcError {
  return new RpcError(code, `unknown tool: ${truncate(name, 100)}`);
}

const METHODS: Record<string, (server: ToolServer, params: Args) => object | Promise<object>> = {
  initialize: ({ name, instructions }, { protocolVersion }) => ({
    protocolVersion: VERSIONS.find((known) => known === protocolVersion) ?? VERSIONS[0],
    capabilities: { tools: {} },
    serverInfo: { name, version },
    instructions,
  }),
  ping: () => ({}),
  "tools/list": ({ tools }) => ({ tools }),
  "tools/call"(server, params) {
    const args = params.arguments ?? {};
    if (typeof params.name !== "string") throw new RpcError(INVALID_PARAMS, "params.name must be a tool's name");
    if (!isObject(args)) throw new RpcError(INVALID_PARAMS, "params.arguments must be an object");
    try {
      checkJson(args);
    } catch (error) {
      throw error instanceof Refusal ? new RpcError(INVALID_PARAMS, error.message) : error;
    }
    return server.call(params.name, args);
  },
};

/** Gives undefined for a notification or a response, which need no answer. */
export async function answer(server: ToolServer, message: unknown, log: Log): Promise<RpcAnswer | undefined> {
  if (!isObject(message)) return failure(null, INVALID_REQUEST, "a message must be a JSON object");
  const { id, method } = message;
  const hasId = typeof id === "string" || typeof id === "number";
  if (typeof method !== "string") {
    const isResponse = "result" in message || "error" in message;
    return isResponse ? undefined : failure(hasId ? id : null, INVALID_REQUEST, "method is required");
  }
  const run = Object.hasOwn(METHODS, method) ? METHODS[method] : undefined;
  // Accepted as a notification, a call would seem to have been made.
  if (!hasId) return run && failure(null, INVALID_REQUEST, `${method} needs an id, a string or a number`);
  if (!run) return failure(id, UNKNOWN_METHOD, `method not found: ${truncate(method, 100)}`);
  const params = message.params ?? {};
  if (!isObject(params)) return failure(id, INVALID_PARAMS, "params must be an object");
  try {
    return { jsonrpc: "2.0", id, result: await run(server, params) };
  } catch (error) {
    if (error instanceof RpcError) return failure(id, error.code, error.message);
    const told = (await errorResponse(error, log).json()) as { error: string };
    return failure(id, TOOL_FAILED, told.error);
  }
}
