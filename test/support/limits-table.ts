import { message } from "./client.ts";
import { CLOSED } from "./enclosed.ts";

const [KIB, MIB] = [1024, 1024 ** 2];
const text = (length) =>
  "word "
    .repeat(length / 5 + 1)
    .slice(0, length - 1)
    .concat("x");
const word = (length) => "x".repeat(length);
const list = (length, item) => Array.from({ length }, (_, at) => item(at));
const table = (length, entry) => Object.fromEntries(list(length, entry));
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
/** A JSON body of exactly `size` bytes. */
const padded = (body, size) => JSON.stringify(body).padEnd(size);
const ping = { jsonrpc: "2.0", id: 1, method: "ping" };
const schedule = { cron_expr: "0 9 1 1 *", prompt: "a" };
const instruction = { scope: "global", title: "a", content: "a" };
const telegram = (chat_id) => ({ bot_token: `1:${word(35)}`, chat_id, webhook_secret: "secret" });
const org = (files) => ["POST /org/import", { files, dry_run: true }];
const includes = (depth) => ({
  "org.yaml": "name: a\nworkspaces: !include 1.yaml",
  ...table(depth, (at) => [`${at + 1}.yaml`, at + 1 < depth ? `!include ${at + 2}.yaml` : "[{name: a}]"]),
});

function upload(...sizes) {
  const form = new FormData();
  for (const size of sizes) form.append("files", new File([new Uint8Array(size)], "a.bin"));
  return ["POST W/chat/uploads", form];
}

/**
 * Each row: the words of a row in docs/limits.md, its limit, the status past it, and a request of a given size as
 * `[route, body]`, where `W` is a new workspace's path. `far` is the size that is far over, if not 20 times the limit.
 * `farOnly` leaves out the edge, which another test tries or another limit hides.
 * `asItself` sends the workspace's own token.
 */
export const SIZES = [
  ["A request's body", MIB, 413, (n) => ["POST W/memory", padded({ key: "a", value: 1 }, n)], { far: 50 * MIB }],
  ["Nesting of JSON", 256, 400, (n) => ["POST W/memory", `{"key":"a","value":${nested(n - 1)}}`], { far: 500_000 }],
  [
    "Values in JSON",
    2_000_000,
    413,
    (n) => ["PUT W/files/a", `{"content":"a","b":[${"0,".repeat(n - 3)}0]}`],
    { far: 16_000_000 },
  ],
  ["A workspace's name", 255, 400, (n) => ["PATCH W", { name: text(n) }]],
  ["A workspace's role", 10_000, 400, (n) => ["PATCH W", { role: text(n) }]],
  ["A workspace's model", 100, 400, (n) => ["PUT W/model", { model: word(n) }]],
  [
    "An agent's address",
    2048,
    400,
    (n) => ["POST /workspaces", { name: "a", external: true, url: "http://localhost:1/".padEnd(n, "a") }],
  ],
  [
    "An agent's card",
    256 * KIB,
    413,
    (n, id) => ["POST /registry/update-card", { workspace_id: id, agent_card: { a: text(n - 8) } }],
    { asItself: true },
  ],
  [
    "Positions saved",
    10_000,
    400,
    (n, id) => ["PATCH /canvas/positions", { positions: list(n, () => ({ id, x: 1, y: 1 })) }],
    { far: 15_000 },
  ],
  ["A secret's value", 256 * KIB, 400, (n) => ["POST W/secrets", { key: "A", value: text(n) }], { far: MIB - 100 }],
  [
    "Secrets of a workspace",
    1000,
    400,
    (n) => ["POST /workspaces", { name: "a", secrets: table(n, (at) => [`A${at}`, "a"]) }],
  ],
  ["A request to `…/config`", 256 * KIB, 413, (n) => ["PATCH W/config", padded({ a: 1 }, n)]],
  [
    "A `messageId`",
    200,
    400,
    (n) => ["POST W/a2a", message("a", { messageId: word(n) }, { configuration: { blocking: false } })],
  ],
  ["A path", 1024, 400, (n) => ["PUT W/files", { files: { [`${`${word(99)}/`.repeat(10)}${word(n - 1000)}`]: "a" } }]],
  ["A file read or saved", 5 * MIB, 413, (n) => ["PUT W/files/a", { content: text(n) }], { far: 30 * MIB }],
  [
    "Files saved in one call",
    200,
    400,
    (n) => ["PUT W/files", { files: table(n, (at) => [`f${at}`, "a"]) }],
    { far: 200_000 },
  ],
  [
    "A request that saves files",
    32 * MIB,
    413,
    (n) => ["PUT W/files/a", padded({ content: "a" }, n)],
    { far: 200 * MIB, slow: true },
  ],
  [
    "`config.yaml`",
    256 * KIB,
    400,
    (n) => ["PUT W/files/config.yaml", { content: "name: a\n#".padEnd(n, "a") }],
    { far: 5 * MIB },
  ],
  ["A chat file", 25 * MIB, 413, upload, { far: 80 * MIB, farOnly: true }],
  ["Chat files in one call", 64, 400, (n) => upload(...list(n, () => 1)), { farOnly: true }],
  [
    "Workspaces in an org file",
    10_000,
    400,
    (n) => org({ "org.yaml": `name: a\nworkspaces: [${"{name: a},".repeat(n)}]` }),
    { far: 50_000, slow: true },
  ],
  ["Nested includes", 16, 400, (n) => org(includes(n)), { far: 10_000 }],
  [
    "Nesting of YAML",
    256,
    400,
    (n) => org({ "org.yaml": `name: a\nworkspaces: [{name: a}]\nx: ${nested(n - 1)}` }),
    { far: 10_000_000 },
  ],
  [
    "A bundle",
    192 * MIB,
    413,
    (n) => ["POST /bundles/import?dry_run=true", padded({ name: "a" }, n)],
    { far: 300 * MIB, slow: true },
  ],
  [
    "Nesting of a bundle's JSON",
    512,
    400,
    (n) => ["POST /bundles/import?dry_run=true", `{"name":"a","x":${nested(n - 1)}}`],
    { far: 10_000_000, farOnly: true },
  ],
  [
    "Values in a bundle's JSON",
    5_000_000,
    400,
    (n) => ["POST /bundles/import?dry_run=true", `{"name":"a","x":[${"0,".repeat(n - 4)}0]}`],
    { far: 20_000_000, slow: true },
  ],
  [
    "Files of an imported template",
    200,
    400,
    (n) => ["POST /templates/import", { name: `t${n}`, files: table(n, (at) => [`f${at}`, "a"]) }],
  ],
  ["A request to install a plugin", 64 * KIB, 413, (n) => ["POST W/plugins", padded({ source: "local://a" }, n)]],
  [
    "Entries of a plugin allowlist",
    1000,
    400,
    (n, id) => [`PUT /orgs/${id}/plugins/allowlist`, { plugins: list(n, (at) => `p${at}`), enabled_by: "a" }],
  ],
  ["A memory", 100_000, 413, (n) => ["POST W/memories", { content: text(n), scope: "LOCAL" }], { far: MIB - 100 }],
  ["A memory's namespace", 50, 400, (n) => ["POST W/memories", { content: "a", scope: "LOCAL", namespace: word(n) }]],
  ["A search of memories", 10_000, 400, (n) => [`GET W/memories?q=${word(n)}`], { far: 15_000 }],
  [
    "An import of memories",
    256 * MIB,
    413,
    (n) => ["POST /admin/memories/import", padded([], n)],
    { far: 300 * MIB, slow: true },
  ],
  ["A key of the key-value", 512, 400, (n) => ["POST W/memory", { key: word(n), value: 1 }]],
  ["A schedule's name", 200, 400, (n) => ["POST W/schedules", { ...schedule, name: text(n) }]],
  [
    "A schedule's prompt",
    100_000,
    400,
    (n) => ["POST W/schedules", { ...schedule, prompt: text(n) }],
    { far: MIB - 100 },
  ],
  [
    "A cron expression",
    256,
    400,
    (n) => ["POST W/schedules", { ...schedule, cron_expr: `0${"9 1 1 *".padStart(n - 1)}` }],
  ],
  ["An approval's action", 10_000, 400, (n) => ["POST W/approvals", { action: text(n) }]],
  ["An instruction's title", 200, 400, (n) => ["POST /instructions", { ...instruction, title: text(n) }]],
  ["An instruction's content", 8192, 400, (n) => ["POST /instructions", { ...instruction, content: text(n) }]],
  ["A checkpoint's workflow", 200, 400, (n) => ["POST W/checkpoints", { workflow_id: word(n), step_name: "a" }]],
  [
    "A request to the gateway",
    64 * MIB,
    413,
    (n) => ["POST W/llm/openai/v1/chat/completions", padded({ model: "a" }, n)],
    { far: 200 * MIB, asItself: true, slow: true },
  ],
  [
    "Aliases, prices",
    2000,
    400,
    (n) => ["PUT /settings/models", { aliases: table(n, (at) => [`a${at}`, "openai:a"]) }],
  ],
  [
    "Chats of a channel",
    1000,
    400,
    (n) => ["POST W/channels", { type: "telegram", config: telegram(list(n, (at) => String(at + 1)).join()) }],
  ],
  [
    "A channel's allowed users",
    1000,
    400,
    (n) => [
      "POST W/channels",
      { type: "telegram", config: telegram("-1"), allowed_users: list(n, (at) => String(at + 1)) },
    ],
  ],
  ["A request to the admin MCP", 32 * MIB, 413, (n) => ["POST /mcp", padded(ping, n)], { far: 200 * MIB, slow: true }],
  ["Messages in an MCP batch", 50, 400, (n) => ["POST /mcp", list(n, () => ping)], { far: 100_000 }],
];

/** As `SIZES`, for what is counted one request at a time. The request is given its number. */
export const COUNTS = [
  ["New org keys", 10, 429, () => ["POST /org/tokens", {}]],
  ["Live tokens", 50, 429, () => ["POST W/tokens", {}], { atFirst: 2, external: true }],
  ["Open event streams", 100, 429, () => ["GET W/events/stream"], { asItself: true }],
  ["Open streams of the bridge", 32, 429, () => ["GET W/mcp/stream"], { asItself: true }],
  [
    "Tasks that wait for one agent",
    1000,
    429,
    () => ["POST W/a2a", message("a", {}, { configuration: { blocking: false } })],
  ],
  ["Keys of a workspace", 10_000, 400, (n) => ["POST W/memory", { key: `k${n}`, value: 1 }], { slow: true }],
  ["Schedules of a workspace", 500, 409, () => ["POST W/schedules", schedule]],
  ["Pending approvals", 100, 429, () => ["POST W/approvals", { action: "a" }]],
  [
    "Instructions of a workspace",
    200,
    409,
    (_, id) => ["POST /instructions", { ...instruction, scope: "workspace", scope_target: id }],
  ],
  [
    "Checkpoints of a workspace",
    10_000,
    409,
    (n) => ["POST W/checkpoints", { workflow_id: `w${n}`, step_name: "a" }],
    { slow: true },
  ],
  ["Saved providers", 100, 400, (n) => [`PUT /settings/providers/p${n}`, { kind: "openai", base_url: CLOSED }]],
];

/** Routes that take a large body, and how much of a JSON they are sent that is dozens of times as large once parsed. */
export const FLOODS = [
  { route: "PUT W/files", megabytes: 31 },
  { route: "POST /mcp", megabytes: 31, past: 400 },
  { route: "POST /org/import", megabytes: 64 },
  { route: "POST /admin/memories/import", megabytes: 64, limit: 14_000_000 },
  { route: "POST W/llm/openai/v1/chat/completions", megabytes: 63, asItself: true },
];
