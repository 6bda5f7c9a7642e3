import { TOKEN } from "../../protocol/connection.ts";

/** What someone needs to run an external workspace's agent. The texts never hold the token. */
export function connectionFor(id: string, platformUrl: string, token: string) {
  const quoted = JSON.stringify;
  const registration = { id, delivery_mode: "poll", agent_card: { name: "My agent" } };
  const mcpServer = {
    type: "http",
    url: `${platformUrl}/workspaces/${id}/mcp`,
    headers: { Authorization: `Bearer ${TOKEN}` },
  };
  return {
    workspace_id: id,
    platform_url: platformUrl,
    auth_token: token,
    registry_endpoint: `${platformUrl}/registry/register`,
    heartbeat_endpoint: `${platformUrl}/registry/heartbeat`,
    join_command: `MOLECULE_WORKSPACE_TOKEN='${TOKEN}' molecule agent --url ${shellWord(platformUrl)} --workspace ${id}`,
    curl_register_template: [
      `curl ${shellWord(`${platformUrl}/registry/register`)} \\`,
      `  -H 'Authorization: Bearer ${TOKEN}' \\`,
      `  -H 'Content-Type: application/json' \\`,
      `  -d '${quoted(registration)}'`,
    ].join("\n"),
    python_snippet: `import json, time, urllib.request

URL, ID, TOKEN = ${quoted(platformUrl)}, "${id}", "${TOKEN}"

def call(path, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(URL + path, data, {"Authorization": "Bearer " + TOKEN})
    return json.load(urllib.request.urlopen(request))

call("/registry/register", {"id": ID, "delivery_mode": "poll", "agent_card": {"name": "My agent"}})
while not call(f"/workspaces/{ID}/state")["paused"]:
    call("/registry/heartbeat", {"workspace_id": ID})
    for task in call(f"/workspaces/{ID}/inbox?wait=25")["tasks"]:
        call(f"/tasks/{task['id']}/reply", {"text": "You said: " + task["message"]})
`,
    node_snippet: `// Save as agent.mjs
const [url, id, token] = [${quoted(platformUrl)}, "${id}", "${TOKEN}"];

async function call(path, body) {
  const headers = { authorization: \`Bearer \${token}\` };
  const response = await fetch(url + path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

await call("/registry/register", { id, delivery_mode: "poll", agent_card: { name: "My agent" } });
while (!(await call(\`/workspaces/\${id}/state\`)).paused) {
  await call("/registry/heartbeat", { workspace_id: id });
  for (const task of (await call(\`/workspaces/\${id}/inbox?wait=25\`)).tasks) {
    await call(\`/tasks/\${task.id}/reply\`, { text: \`You said: \${task.message}\` });
  }
}
`,
    universal_mcp_snippet: JSON.stringify({ mcpServers: { molecule: mcpServer } }, null, 2),
  };
}

/** The address may come from the request's `Host` header, and the text is pasted into a shell. */
function shellWord(text: string): string {
  return /^[\w.:/-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
