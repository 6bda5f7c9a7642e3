// An agent of some other framework: it uses nothing of this project, and knows only what docs/containers.md promises.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";

const { WORKSPACE_ID: id, PLATFORM_URL, WORKSPACE_CONFIG_PATH } = process.env;
const token = readFileSync(`${WORKSPACE_CONFIG_PATH}/.auth_token`, "utf8");
const card = { name: "Stranger", skills: [] };

const commands = {
  env: () => ({ ...process.env, uid: process.getuid() }),
  read: (path) => (existsSync(path) ? readFileSync(path, "utf8") : null),
  mode: (path) => (statSync(path).mode & 0o777).toString(8),
  write: (path) => writeFileSync(path, "by the image") ?? "written",
  beat: async () => (await call("/registry/heartbeat", { workspace_id: id })).status,
};

function call(path, body) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  return fetch(PLATFORM_URL + path, { method: "POST", headers, body: JSON.stringify(body) });
}

Bun.serve({
  port: 8000,
  async fetch(request) {
    if (request.method === "GET") return Response.json(card);
    const { id: callId, params } = await request.json();
    const [name, argument] = params.message.parts[0].text.split(" ");
    const parts = [{ kind: "text", text: JSON.stringify((await commands[name]?.(argument)) ?? null) }];
    return Response.json({
      jsonrpc: "2.0",
      id: callId,
      result: { kind: "message", role: "agent", messageId: "1", parts },
    });
  },
});
process.on("SIGTERM", () => process.exit(0));

const register = () => call("/registry/register", { id, url: "http://its-own-idea:8000", agent_card: card });
while (!(await register().catch(() => null))?.ok) await Bun.sleep(100);
setInterval(() => commands.beat().catch(() => {}), 30_000);
