import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { afterTest } from "./cleanup.ts";

const text = (value) => ({ content: [{ type: "text", text: String(value) }] });

/** An MCP server on the real SDK. `tools` maps names to handlers, and is listed one tool a page. */
function mcpServer(tools) {
  const server = new Server({ name: "test", version: "1" }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, ({ params }) => {
    const names = Object.keys(tools);
    const at = Number(params?.cursor ?? 0);
    const nextCursor = at + 1 < names.length ? String(at + 1) : undefined;
    return { tools: [{ name: names[at], inputSchema: { type: "object" } }], nextCursor };
  });
  server.setRequestHandler(CallToolRequestSchema, async ({ params }) => {
    const result = await tools[params.name](params.arguments);
    return result?.content ? result : text(result);
  });
  return server;
}

/** Over Streamable HTTP on loopback. `forget` drops its sessions, as a restart does. */
export function startMcpServer(tools) {
  const sessions = new Map();
  const authorizations = new Set();
  const http = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      authorizations.add(request.headers.get("authorization"));
      const id = request.headers.get("mcp-session-id");
      if (id) return sessions.get(id)?.handleRequest(request) ?? new Response("Session not found", { status: 404 });
      const transport = new WebStandardStreamableHTTPServerTransport({
        sessionIdGenerator: () => crypto.randomUUID(),
        onsessioninitialized: (made) => sessions.set(made, transport),
      });
      await mcpServer(tools).connect(transport);
      return transport.handleRequest(request);
    },
  });
  const stop = () => void http.stop(true);
  afterTest(stop);
  return { url: `${http.url}mcp`, authorizations, forget: () => sessions.clear(), stop };
}

/** Over the older HTTP+SSE transport on loopback. */
export function startOlderMcpServer(tools) {
  let transport = null;
  const http = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      if (request.url.endsWith("/messages")) {
        transport.onmessage(await request.json());
        return new Response("Accepted", { status: 202 });
      }
      if (request.method !== "GET") return new Response("Method Not Allowed", { status: 405 });
      async function start(stream) {
        const event = (name, data) => stream.enqueue(`event: ${name}\ndata: ${data}\n\n`);
        transport = { start() {}, close() {}, send: async (message) => event("message", JSON.stringify(message)) };
        await mcpServer(tools).connect(transport);
        event("endpoint", "/messages");
      }
      return new Response(new ReadableStream({ start }), { headers: { "content-type": "text/event-stream" } });
    },
  });
  afterTest(() => void http.stop(true));
  return { url: `${http.url}sse` };
}

/** The entry of `mcp_servers` that runs this file as a server over standard input and output. */
export const MCP_COMMAND = { command: process.execPath, args: ["--config=/dev/null", import.meta.path] };

if (import.meta.main) {
  console.log("A banner, which is not JSON");
  await mcpServer({
    pid: () => process.pid,
    variable: ({ name }) => `${name} has ${process.env[name]?.length ?? 0} characters`,
    crash() {
      console.error("out of cheese");
      process.exit(3);
    },
  }).connect(new StdioServerTransport());
}
