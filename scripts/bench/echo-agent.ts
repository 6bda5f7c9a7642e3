/** The push agent of the relay benchmark: it reads a message and answers at once. */
Bun.serve({
  hostname: "127.0.0.1",
  port: Number(process.env.PORT),
  async fetch(request) {
    if (request.method === "GET") return new Response();
    const { id } = (await request.json()) as { id: unknown };
    const result = { kind: "message", role: "agent", messageId: "reply", parts: [{ kind: "text", text: "pong" }] };
    return Response.json({ jsonrpc: "2.0", id, result });
  },
});
