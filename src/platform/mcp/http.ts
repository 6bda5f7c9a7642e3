import { readBytes, wellFormedJson, withinValueLimit } from "../../infra/http/body.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Log } from "../../infra/log.ts";
import { messageOf } from "../../protocol/values.ts";
import { answer, failure, INVALID_REQUEST, PARSE_ERROR, type RpcAnswer, type ToolServer, VERSIONS } from "./rpc.ts";

const MAX_BATCH = 50;
const utf8 = new TextDecoder("utf-8", { fatal: true });

interface Options {
  log: Log;
  /** The largest body, in bytes. */
  limit: number;
  /** Runs before a batch's calls do, with their number less the one that the request itself counts as. */
  countMore?(calls: number): void;
  /** Gets each answer as well. */
  echo?(answer: RpcAnswer): void;
}

/**
 * Streamable HTTP in its plainest form: one JSON answer to each POST. The SDK's transport is not used, because it
 * turns away clients that do not accept an event stream.
 */
export async function serveRpc(request: Request, server: ToolServer, options: Options): Promise<Response> {
  const refuse = (code: number, message: string): Response =>
    Response.json(failure(null, code, message), { status: 400 });

  const bytes = await readBytes(request, options.limit);
  let body: unknown;
  try {
    body = JSON.parse(withinValueLimit(utf8.decode(bytes)));
  } catch (error) {
    return refuse(PARSE_ERROR, `parse error: ${messageOf(error)}`);
  }
  const asked = request.headers.get("mcp-protocol-version");
  if (asked && !VERSIONS.includes(asked)) {
    return refuse(INVALID_REQUEST, `MCP-Protocol-Version must be one of ${VERSIONS.join(", ")}`);
  }
  const messages: unknown[] = Array.isArray(body) ? body : [body];
  if (messages.length === 0 || messages.length > MAX_BATCH) {
    return refuse(INVALID_REQUEST, `a batch has 1 to ${MAX_BATCH} messages`);
  }
  options.countMore?.(messages.length - 1);

  Exchange.of(request).keepOpen();
  const settled = await Promise.all(messages.map((message) => answer(server, message, options.log)));
  const answers = settled.filter((one) => one !== undefined);
  for (const one of answers) options.echo?.(one);
  if (answers.length === 0) return new Response(null, { status: 202 });
  // An answer repeats its request's id, and may quote a name.
  const json = wellFormedJson(JSON.stringify(Array.isArray(body) ? answers : answers[0]));
  const status = !Array.isArray(body) && answers[0]?.id === null ? 400 : 200;
  return new Response(json, { status, headers: { "content-type": "application/json;charset=utf-8" } });
}
