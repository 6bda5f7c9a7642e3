import { createHmac } from "node:crypto";
import { join } from "node:path";
import { joinAs } from "../support/agents.ts";
import { addChannel } from "../support/channels.ts";
import { submit, untilState } from "../support/client.ts";
import { CLOSED_SERVICES } from "../support/closed-services.ts";
import { startEmbeddingsServer } from "../support/embeddings-server.ts";
import { runSidecar } from "../support/memory.ts";
import { startModelServer } from "../support/model-server.ts";

import { telegramDriver } from "../support/telegram-driver.ts";
import { decide, nextApproval, obedient } from "../support/tool-company.ts";
import { until } from "../support/wait.ts";
import { startOn } from "./stored.ts";

const DAY_MS = 86_400_000;
const WEBHOOK_SECRET = "webhook-secret-of-the-fixture";

const FILES = {
  "org-templates/shop/org.yaml": `name: Shop
workspaces:
  - name: Lead
    role: Runs the shop.
    files_dir: lead
    schedules: [{name: Leap day, cron_expr: 0 9 29 2 *, timezone: Europe/Paris, prompt: "[]"}]
    children: [{name: Café clerk ☕, role: Counts the stock., system_prompt: Count twice.}]
`,
  "org-templates/shop/lead/system-prompt.md": "Be brief.\r\n",
  "org-templates/shop/lead/skills/refunds/SKILL.md": "---\nname: refunds\ndescription: Refunds\n---\nWithin 30 days.\n",
  "org-templates/shop/lead/logo.bin": Uint8Array.of(0, 255, 254, 1),
  "plugins/manners/plugin.yaml": "version: 1.0.0\n",
  "plugins/manners/rules/polite.md": "Say please.\n",
};

/** The same client, but a refusal throws and only the body is given. */
function insisting(client) {
  const call = (method) => async (path, content, headers) => {
    const { status, body } = await client.request(method, path, content, headers);
    if (status >= 300) throw new Error(`${method} ${path} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  };
  return { get: call("GET"), post: call("POST"), put: call("PUT"), patch: call("PATCH"), delete: call("DELETE") };
}

/** Days ago, with the sidecar as the store of memories. It leaves events to prune, and a memory that the sidecar is owed. */
async function earlier(storage) {
  const sidecar = await runSidecar({ storage });
  const env = { ...sidecar.platformEnv, MEMORY_V2_CUTOVER: "true", MEMORY_PLUGIN_TIMEOUT: "20s" };
  const server = await startOn(env, { storage, startedLaterMs: -3 * DAY_MS });
  const remote = await joinAs(server, { name: "Remote" });
  await insisting(remote).post(`/workspaces/${remote.id}/memories`, { content: "Held by the sidecar", scope: "LOCAL" });
  await insisting(remote).post(`/tasks/${await submit(server.admin, remote.id, "Days ago")}/reply`, { text: "Done" });
  await sidecar.stop();
  const initial_memories = [{ content: "Owed to the sidecar", scope: "LOCAL" }];
  const newcomer = await server.create({ name: "Newcomer", external: true, initial_memories });
  await server.stop();
  return { id: remote.id, token: remote.token, newcomer };
}

async function configure(admin, lead, remote) {
  const spare = { kind: "openai", base_url: CLOSED_SERVICES.TELEGRAM_API_URL, api_key: "key-of-the-fixture" };
  await admin.put("/settings/providers/spare", spare);
  await admin.put("/settings/models", { prices: { "anthropic:test-model": { input: 3, output: 15 } } });
  await admin.put("/settings/secrets", { key: "SHARED", value: "for all ✓" });
  await admin.post(`/workspaces/${remote}/secrets`, { key: "OWN", value: "two\nlines" });
  await admin.put("/canvas/viewport", { x: 1.5, y: -2, zoom: 0.75 });
  await admin.patch(`/workspaces/${remote}/config`, { shelf: { width: 3 } });
  await admin.patch(`/workspaces/${lead}/budget`, { budget_limit: 5000, include_team: true });
  await admin.post("/instructions", { scope: "global", title: "Privacy", content: "Quote no address." });
  await admin.post("/templates/import", { name: "Greeter", files: { "system-prompt.md": "Greet." } });
  await admin.put(`/orgs/${lead}/plugins/allowlist`, { plugins: ["manners"], enabled_by: "the admin" });
  for (const id of [lead, remote]) await admin.post(`/workspaces/${id}/plugins`, { source: "manners" });
}

/** Real agents answer, so that conversations, tool calls and usage are what they leave. */
async function work(server, lead, clerk) {
  const admin = insisting(server.admin);
  for (const id of [lead, clerk]) await server.untilStatus(id, "online");
  const [schedule] = await admin.get(`/workspaces/${lead}/schedules`);
  await untilState(server, (await admin.post(`/workspaces/${lead}/schedules/${schedule.id}/run`)).task_id, "completed");
  const calls = [
    ["write_file", { path: "notes.txt", content: "Order more tea" }],
    ["delegate_task", { workspace_id: clerk, task: "[]" }],
  ];
  const task = await submit(server.admin, lead, JSON.stringify(calls), { contextId: "kept" });
  await untilState(server, task, "completed");
  const asked = server.ask(lead, JSON.stringify([["request_approval", { action: "Open on Sunday" }]]));
  await decide(server, await nextApproval(server), "denied");
  await asked;
  await admin.patch(`/workspaces/${clerk}/budget`, { token_limit: 1 });
  await server.ask(clerk, "[]").catch(() => {});
  await admin.post(`/workspaces/${lead}/pause`);
  return { task, schedule: schedule.id };
}

/** A poll agent's things, and work that is still open when the server stops. */
async function leaveOpen(server, remote, telegram) {
  const [own, path] = [insisting(server.as(remote.token)), `/workspaces/${remote.id}`];
  await own.post("/registry/heartbeat", { workspace_id: remote.id });
  await own.post(`${path}/memories`, { content: "The dog sleeps by the door", scope: "TEAM" });
  await own.post(`${path}/memory`, { key: "stock", value: { tea: 12 } });
  await own.post(`${path}/checkpoints`, { workflow_id: "count", step_name: "shelves", step_index: 1, payload: [1] });
  const upload = new FormData();
  upload.append("files", new File(["one invoice"], "invoice.txt", { type: "text/plain" }));
  const [{ uri }] = (await insisting(server.admin).post(`${path}/chat/uploads`, upload)).files;

  const channel = await addChannel(server, remote.id, { type: "telegram", config: telegram.config(["5"]) });
  telegram.refuseSends("outage", 100);
  telegram.say({ chat: "5", text: "Are you open?" });
  const { id: answered } = await until(async () => (await own.get(`${path}/inbox`)).tasks[0]);
  await own.post(`/tasks/${answered}/reply`, { text: "Until six" });
  await until(async () => (await channel.read()).last_error);

  const event = JSON.stringify({ action: "opened", issue: { number: 1 } });
  const signature = `sha256=${createHmac("sha256", WEBHOOK_SECRET).update(event).digest("hex")}`;
  await own.post("/webhooks/github", event, { "x-github-event": "issues", "x-hub-signature-256": signature });
  const openTask = await submit(server.admin, remote.id, "And tomorrow?", { taskId: answered });
  const { approval_id } = await own.post(`${path}/approvals`, { action: "Close early", reason: "Snow" });
  return { upload: uri.split("/").at(-1), openTask, openApproval: approval_id };
}

async function credentials(server) {
  const admin = insisting(server.admin);
  const [kept, revoked] = [await admin.post("/org/tokens", { name: "Kept" }), await admin.post("/org/tokens", {})];
  await admin.delete(`/org/tokens/${revoked.id}`);
  const { headers } = await server.anonymous.post("/auth/sign-in", { token: server.admin.token });
  const cookie = headers.get("set-cookie").split(";")[0].replace(new URL(server.url).port, "<port>");
  return { admin: server.admin.token, orgKey: kept.auth_token, revokedKey: revoked.auth_token, cookie };
}

/** Uses every feature that stores something, through the API, and gives the ids and tokens that a test needs. */
export async function foundCompany(storage) {
  for (const [path, content] of Object.entries(FILES)) await Bun.write(join(storage.MOLECULE_DATA_DIR, path), content);
  const remote = await earlier(storage);
  const telegram = telegramDriver.start();
  const server = await startOn(
    {
      ...startModelServer(obedient).env("anthropic"),
      ...startEmbeddingsServer().env,
      ...telegram.env,
      MOLECULE_PROVISIONER: "process",
      AUDIT_RETENTION_DAYS: "1",
      GITHUB_WEBHOOK_SECRET: WEBHOOK_SECRET,
    },
    { storage },
  );
  const admin = insisting(server.admin);
  const [lead, clerk] = (await admin.post("/org/import", { dir: "shop" })).workspaces.map(({ id }) => id);
  await configure(admin, lead, remote.id);
  const ids = { lead, clerk, remote: remote.id, newcomer: remote.newcomer };
  Object.assign(ids, await work(server, lead, clerk), await leaveOpen(server, remote, telegram));
  const tokens = { ...(await credentials(server)), remote: remote.token };
  await server.app.loops.tick("history-pruning");
  const bundle = await admin.get(`/bundles/export/${lead}`);
  const openapi = await admin.get("/openapi.json");
  await server.stop();
  return { ids, tokens, bundle, openapi };
}
