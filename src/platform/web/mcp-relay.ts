import { badRequest, forbidden } from "../../infra/errors.ts";
import { type McpServer, withSecrets } from "../../protocol/agent-config.ts";
import type { RelayedHead, RelayedRequest } from "../../protocol/web.ts";
import type { Send } from "./outbound.ts";

const ANSWER_HEADERS = ["content-type", "mcp-session-id", "location"];
const CONNECTION_HEADERS = ["host", "content-length", "transfer-encoding", "connection", "upgrade"];

interface Relay {
  send: Send;
  servers: McpServer[];
  secrets: Record<string, string>;
  signal: AbortSignal;
}

/** Sends a request to the origin of one of `servers`, and streams the answer back. */
export async function relay(request: RelayedRequest, { send, servers, secrets, signal }: Relay): Promise<Response> {
  const { url, method, body } = request;
  const origin = URL.parse(url)?.origin;
  if (!origin || !servers.some((server) => originOf(server, secrets) === origin)) {
    throw forbidden("url is not that of a server under mcp_servers in config.yaml");
  }
  const answer = await send(url, { method, body, headers: checkHeaders(request.headers), signal });
  const kept = [...answer.headers].filter(([name]) => ANSWER_HEADERS.includes(name));
  const head: RelayedHead = { status: answer.status, headers: Object.fromEntries(kept) };
  // Neither its status nor its type may pass for this server's own.
  return new Response(answer.body, {
    headers: {
      "content-type": "application/octet-stream",
      "x-accel-buffering": "no",
      "x-relayed": JSON.stringify(head),
    },
  });
}

function originOf(server: McpServer, secrets: Record<string, string>): string | undefined {
  try {
    return "url" in server ? new URL(withSecrets(server.url, secrets)).origin : undefined;
  } catch {
    return undefined;
  }
}

function checkHeaders(given: Record<string, string>): Record<string, string> {
  try {
    return Object.fromEntries([...new Headers(given)].filter(([name]) => !CONNECTION_HEADERS.includes(name)));
  } catch {
    throw badRequest("a header's name or value holds a character that HTTP does not allow");
  }
}
