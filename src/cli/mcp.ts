import { createInterface } from "node:readline";
import { isObject, messageOf } from "../protocol/values.ts";
import { STDOUT, write } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

/** Longer than any tool waits. */
const CALL_TIMEOUT_MS = 360_000;
const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;
const SERVER_ERROR = -32000;

/** Relays MCP between standard input and output and the server's `/mcp`. Ends once the input has, and all is answered. */
export async function mcp(options: ClientOptions): Promise<void> {
  // Without a server or a token, the client shows why at once, and not at its first call.
  connect(options);
  const pending = new Set<Promise<void>>();
  for await (const line of createInterface({ input: process.stdin })) {
    if (line.trim() === "") continue;
    const relayed = answerLine(line.trim(), options).then((answer) => {
      if (answer) write(STDOUT, `${JSON.stringify(answer)}\n`);
      pending.delete(relayed);
    });
    // A failed write stays pending, and is thrown below.
    relayed.catch(() => {});
    pending.add(relayed);
  }
  await Promise.all(pending);
}

async function answerLine(line: string, options: ClientOptions): Promise<unknown> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(line);
  } catch (error) {
    return failure(null, PARSE_ERROR, `invalid JSON: ${messageOf(error)}`);
  }
  if (!Array.isArray(parsed) || parsed.length === 0) return relay(parsed, options);
  const answers = (await Promise.all(parsed.map((message) => relay(message, options)))).filter(Boolean);
  return answers.length > 0 ? answers : undefined;
}

async function relay(message: unknown, options: ClientOptions): Promise<unknown> {
  if (!isObject(message)) return failure(null, INVALID_REQUEST, "a message must be a JSON object");
  // The server keeps no session, so a notification or a response has nothing to tell it.
  if (!("id" in message) || "result" in message || "error" in message) return undefined;
  const { id } = message;
  if (typeof id !== "string" && typeof id !== "number") {
    return failure(null, INVALID_REQUEST, "id must be a string or a number");
  }
  try {
    // Found anew each time, since a restarted server may have another port.
    return await connect(options).post("/mcp", message, CALL_TIMEOUT_MS);
  } catch (error) {
    return failure(id, SERVER_ERROR, messageOf(error));
  }
}

function failure(id: string | number | null, code: number, message: string): object {
  return { jsonrpc: "2.0", id, error: { code, message } };
}
