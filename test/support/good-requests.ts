import { createHmac } from "node:crypto";
import { joinAs, linkAs } from "./agents.ts";
import { message, submit } from "./client.ts";
import { AGENT_URL, CLOSED, WEBHOOK_SECRET } from "./enclosed.ts";
import { BOT_TOKEN } from "./telegram-server.ts";

let serial = 0;
const unique = (prefix) => `${prefix}${++serial}`;
const rpc = (method, params) => ({ jsonrpc: "2.0", id: 1, method, params });
const sent = () => {
  const parts = [
    { kind: "text", text: "a" },
    { kind: "file", file: { name: "a.txt", mimeType: "text/plain", bytes: "YQ==" } },
    { kind: "data", data: { a: 1 } },
  ];
  const fields = { messageId: unique("m"), contextId: "c", parts, metadata: { a: 1 } };
  return message("a", fields, { configuration: { blocking: true, historyLength: 1 }, metadata: { a: 1 } });
};
const card = { name: "a", description: "a", skills: [{ id: "a", name: "a", tags: ["a"] }], capabilities: {} };
const schedule = { cron_expr: "0 9 1 1 *", prompt: "a", name: "a", timezone: "UTC", enabled: true };
const config = () => ({ bot_token: BOT_TOKEN, chat_id: String(++serial), webhook_secret: "secret-of-this-test" });
const instruction = (id) => ({ scope: "workspace", scope_target: id, title: "a", content: "a" });
const files = { "config.yaml": "name: a\n", "system-prompt.md": "a" };
const bundle = () => ({
  ...{ id: unique("b"), name: "a", description: "a", tier: 1, model: "a", runtime: "builtin", system_prompt: "a" },
  ...{ skills: [{ id: "a", name: "a", description: "a", files: { "SKILL.md": "a" } }], prompts: { "a.md": "a" } },
  ...{ binary_files: { "a.png": "YQ==" }, agent_card: card, sub_workspaces: [{ name: "b" }] },
});
// Without its address, a provider would be given the real service's.
const provider = { body: { kind: "openai", base_url: CLOSED, api_key: "key-of-this-test" }, pinned: ["base_url"] };

function form() {
  const data = new FormData();
  data.append("files", new File(["a"], "a.txt"));
  return data;
}

const github = (id) => ({
  body: {
    ...{ action: "created", workspace_id: id, repository: { full_name: "a/b" }, sender: { login: "a" } },
    ...{ issue: { number: 1, title: "a" }, comment: { body: "a", html_url: "a", user: { login: "a" } } },
  },
  sign: (body) => ({
    "x-github-event": "issue_comment",
    "x-hub-signature-256": `sha256=${createHmac("sha256", WEBHOOK_SECRET).update(body).digest("hex")}`,
  }),
});

/**
 * What a route's schema does not say about a good request: the real objects that it names, and fields that must make
 * sense. A key is a pattern for `METHOD path`, with `W` for `/workspaces/{id}`, and the first that matches counts.
 * `fields` go over the example made from the schema and `body` replaces it; `sent` is the query that is always sent.
 */
export function goodRequests(server, me) {
  const { admin } = server;
  const own = `/workspaces/${me.id}`;
  async function make(path, body, as = admin) {
    const made = await as.post(path, body);
    if (made.status >= 300) throw new Error(`POST ${path} gave ${made.status}: ${JSON.stringify(made.body)}`);
    return made.body;
  }
  const member = (fields) => joinAs(server, { parent_id: me.id, ...fields });
  const managed = async () => ({ params: { id: await server.create() } });
  const waiting = async () => {
    const poller = await member();
    return { poller, task: await submit(admin, poller.id, "a") };
  };
  const channel = async () => (await make(`${own}/channels`, { type: "telegram", config: config() })).id;
  const upload = async () => (await make(`${own}/chat/uploads`, form())).files[0].uri;
  const stored = (path, body, params) => async () => (await make(path, body)) && { params };
  const save = (path, content) => admin.put(`${own}/files/${path}`, { content });
  const withWeb = () => save("config.yaml", `tools: [web_search, web_fetch]\nmcp_servers: {a: {url: "${AGENT_URL}"}}`);
  const imported = async (body = bundle()) => (await make("/bundles/import", body)) && body;
  const secret = { key: "A", value: "a" };
  const withAgent = async () => (await make(`${own}/agent`, { model: "a" })) && {};
  const withPlugin = stored(`${own}/plugins`, { source: "local://a" }, { name: "a" });

  return {
    "POST /auth/sign-in$": () => ({ fields: { code: undefined, token: admin.token }, minutesApart: 1 }),
    "POST /org/tokens": () => ({ minutesApart: 60 }),
    "DELETE /org/tokens": async () => {
      server.clock.advance(3_600_000);
      return { params: { id: (await make("/org/tokens", {})).id } };
    },
    "DELETE W/tokens": async () => ({ params: { tokenId: (await admin.get(`${own}/tokens`)).body.tokens[0].id } }),
    "POST /workspaces$": () => ({
      fields: {
        ...{ template: null, runtime: "builtin", parent_id: me.id, url: AGENT_URL, delivery_mode: "push" },
        ...{ external: true, workspace_dir: null, workspace_access: "none", secrets: { A: "a" } },
        initial_memories: [{ content: "a", scope: "LOCAL" }],
      },
    }),
    "PATCH W$": () => ({
      fields: { parent_id: null, runtime: "builtin", workspace_dir: null, workspace_access: "none", budget_limit: 1 },
    }),
    "POST W/restart": async () => ({ ...(await managed()), fields: { template: null } }),
    "POST W/resume": async () => (await make(`${own}/pause`)) && {},
    "W/(expand|collapse)": () => ({ status: 410 }),
    "POST W/hibernate": async () => {
      const agent = await server.workspace();
      await linkAs(agent);
      return { params: { id: agent.id } };
    },
    "W/console|bootstrap-failed": managed,
    "POST W/agent/move": async () => (await withAgent()) && { body: { target_workspace_id: await server.create() } },
    "(PATCH|DELETE) W/agent": withAgent,
    "PATCH W/config": () => ({ body: { a: { b: 1 } } }),
    "/canvas/positions": () => ({ body: { positions: [{ id: me.id, x: 1, y: 1 }] } }),
    "DELETE W/secrets": stored(`${own}/secrets`, secret, { key: "A" }),
    "DELETE .*/secrets": stored("/settings/secrets", secret, { key: "A" }),
    "/registry/register": () => ({
      as: me,
      body: { id: me.id, agent_card: card, url: AGENT_URL, delivery_mode: "push" },
    }),
    "/registry/heartbeat": () => ({ as: me, fields: { workspace_id: me.id, error_rate: 0 } }),
    "/registry/update-card": () => ({ as: me, body: { workspace_id: me.id, agent_card: card } }),
    "/registry/discover": async () => ({ as: await member() }),
    "/registry/check-access": () => ({ body: { caller_id: me.id, target_id: me.id } }),
    "POST (W/a2a|/a2a/{id})$": () => ({ body: sent(), fresh: () => ({ body: sent() }) }),
    "W/a2a/queue": () => ({ status: 404 }),
    "GET W/inbox": async () => ({ params: { id: (await waiting()).poller.id }, usesUp: true }),
    "/cancel": async () => ({ params: { id: (await waiting()).task } }),
    "/tasks/{id}": async () => {
      const { poller, task } = await waiting();
      return { params: { id: task }, fields: { error: undefined }, as: poller };
    },
    "POST W/delegate": async () => ({ fields: { target_id: (await member({ url: AGENT_URL })).id }, usesUp: true }),
    "W/delegations/record": async () => ({ fields: { target_id: (await member()).id }, usesUp: true }),
    "W/delegations/{": async () => {
      await make(`${own}/delegations/record`, { target_id: (await member()).id, task: "a", delegation_id: "a" });
      return { usesUp: true };
    },
    "POST W/activity": () => ({
      fields: { activity_type: "agent_log", status: "ok", source_id: me.id, target_id: me.id },
    }),
    "POST W/notify": async () => ({
      fields: { attachments: [{ uri: await upload(), name: "a", mimeType: "a/b", size: 1 }] },
    }),
    "GET (W/link|/ws)$": () => ({ sent: { v: 1 }, status: 426 }),
    "W/terminal": () => ({ status: 503 }),
    "PUT /settings/providers|/try$": () => provider,
    "/settings/providers/": async () => (await admin.put("/settings/providers/a", provider.body)) && {},
    "PUT /settings/models": () => ({
      body: {
        default_model: "openai:a",
        aliases: { a: "openai:a" },
        prices: { "openai:a": { input: 1, output: 1 } },
        context_windows: { "openai:a": 8192 },
      },
    }),
    "W/llm": () => ({
      params: { provider: "openai", path: "v1/chat/completions" },
      body: { model: "a", stream: false, max_tokens: 1, messages: [{ role: "user", content: "a" }] },
    }),
    "POST /org/import": () => ({
      body: {
        files: { "org.yaml": `name: ${unique("a")}\nworkspaces: [{name: a, files_dir: a}]`, "a/.env": "A=a" },
        ...{
          binary_files: { "a/a.png": "YQ==" },
          org_file: "org.yaml",
          env: { A: "a" },
          runtime: "builtin",
          model: "a",
        },
        ...{ force: false, dry_run: false, dir: null, template: null },
      },
    }),
    "POST W/chat/": () => ({ form: form() }),
    "W/pending-uploads": async () => ({ params: { file_id: (await upload()).split("/").at(-1) } }),
    "W/chat/download": async () => (await save("a", "a")) && { sent: { path: "/configs/a" } },
    "PUT W/files$": () => ({ body: { files } }),
    "W/files/": async () => (await save("a", "a")) && {},
    "POST W/memory$": () => ({ fields: { if_match_version: null } }),
    "W/memory/": stored(`${own}/memory`, { key: "a", value: 1 }),
    "POST W/memories": () => ({ fields: { scope: "LOCAL" } }),
    "W/memories": async () => ({
      params: { memoryId: (await make(`${own}/memories`, { content: "a", scope: "LOCAL" })).id },
    }),
    "/memories/import": () => ({
      body: [
        { workspace_name: "Worker", content: "a", scope: "LOCAL", namespace: "a", created_at: "2026-01-01T00:00:00Z" },
      ],
    }),
    "/memories/backfill": () => ({ status: 409 }),
    "POST W/schedules$": () => ({ body: schedule }),
    "W/schedules/{": async () => ({
      params: { scheduleId: (await make(`${own}/schedules`, schedule)).id },
      fields: schedule,
    }),
    "/schedules/preview": () => ({ sent: { cron_expr: schedule.cron_expr } }),
    "/webhooks/github": () => github(me.id),
    "POST /instructions": () => ({ fields: instruction(me.id) }),
    " /instructions/{": async () => ({ params: { id: (await make("/instructions", instruction(me.id))).id } }),
    "W/checkpoints/": stored(`${own}/checkpoints`, { workflow_id: "a", step_name: "a" }),
    "POST /templates/import": () => ({ body: { name: unique("a"), files } }),
    "DELETE /templates": async () => ({
      params: { template: (await make("/templates/import", { name: unique("a"), files })).id },
    }),
    "POST W/plugins": () => ({ body: { source: "local://a", sha256: null } }),
    "W/plugins/{": withPlugin,
    "/compatibility": () => ({ sent: { runtime: "builtin" } }),
    "PUT .*/allowlist": () => ({ fields: { plugins: ["a"] } }),
    "POST /bundles/import": () => ({ body: bundle() }),
    "/bundles/instances": async () => ({ params: { bundleId: (await imported()).id } }),
    "/bundles/update": async () => ({ body: await imported() }),

    "/schemas/": () => ({ params: { name: "org" } }),
    "W/web/search": async () => (await withWeb()) && { status: 502 },
    "W/web/": async () =>
      (await withWeb()) && { fields: { url: AGENT_URL, method: "POST", headers: { accept: "a/b" } } },
    "POST W/approvals$": () => ({ fields: { task_id: null, context: { a: 1 } } }),
    "/decide": async () => ({ params: { approvalId: (await make(`${own}/approvals`, { action: "a" })).approval_id } }),
    // With a channel, it need not wait for an update.
    "/channels/discover": async () =>
      (await channel()) && { body: { type: "telegram", bot_token: BOT_TOKEN, workspace_id: me.id } },
    "POST W/channels$": () => ({ fields: { type: "telegram", channel_type: "telegram", config: config() } }),

    "W/channels/": async () => ({ params: { channelId: await channel() }, fields: { config: config() } }),
    "POST /webhooks/{type}": () => ({ params: { type: "telegram" }, status: 401 }),
    "GET /webhooks/{type}": () => ({ params: { type: "whatsapp" }, status: 403 }),
    "POST W/mcp": () => ({
      as: me,
      body: rpc("tools/call", { name: "send_message_to_user", arguments: { message: "a" } }),
    }),
    "POST /mcp": () => ({ body: rpc("tools/call", { name: "get_workspace", arguments: { workspace_id: me.id } }) }),
    "GET /assets": () => ({ status: 404 }),
  };
}
