import { message } from "../support/client.ts";
import { CLOSED } from "../support/enclosed.ts";
import { formOf } from "./files.ts";
import { inCode } from "./page.ts";
import { list, MIB, nested, padded, table, text, word } from "./sizes.ts";

const ping = { jsonrpc: "2.0", id: 1, method: "ping" };
const schedule = { cron_expr: "0 9 1 1 *", prompt: "a" };
const instruction = { scope: "global", title: "a", content: "a" };
const telegram = (chat_id) => ({ bot_token: `1:${word(35)}`, chat_id, webhook_secret: "secret" });
const org = (files) => ["POST /org/import", { files, dry_run: true }];
const includes = (depth) => ({
  "org.yaml": "name: a\nworkspaces: !include 1.yaml",
  ...table(depth, (at) => [`${at + 1}.yaml`, at + 1 < depth ? `!include ${at + 2}.yaml` : "[{name: a}]"]),
});

const upload = (...sizes) => ["POST W/chat/uploads", formOf(...sizes)];

/**
 * Each row: the words of a row in docs/limits.md, and a request that has a given size by that row's first figure, as
 * `[route, body]`, where `W` is a new workspace's path. `far` is the size that is far over, if not 20 times the limit.
 * `farOnly` leaves out the edge, which another limit hides. `asItself` sends the workspace's own token.
 * `slow` keeps the row for a soak, and gives the code's figure, which every run compares with the page's.
 */
export const SIZES = [
  ["A request's body", (n) => ["POST W/memory", padded({ key: "a", value: 1 }, n)], { far: 50 * MIB }],
  ["Nesting of JSON", (n) => ["POST W/memory", `{"key":"a","value":${nested(n - 1)}}`], { far: 500_000 }],
  ["Values in JSON", (n) => ["PUT W/files/a", `{"content":"a","b":[${"0,".repeat(n - 3)}0]}`], { far: 16_000_000 }],
  ["A workspace's name", (n) => ["PATCH W", { name: text(n) }]],
  ["A workspace's role", (n) => ["PATCH W", { role: text(n) }]],
  ["A workspace's model", (n) => ["PUT W/model", { model: word(n) }]],
  [
    "An agent's address",
    (n) => ["POST /workspaces", { name: "a", external: true, url: "http://localhost:1/".padEnd(n, "a") }],
  ],
  [
    "An agent's card",
    (n, id) => ["POST /registry/update-card", { workspace_id: id, agent_card: { a: text(n - 8) } }],
    { asItself: true },
  ],
  [
    "Positions saved",
    (n, id) => ["PATCH /canvas/positions", { positions: list(n, () => ({ id, x: 1, y: 1 })) }],
    { far: 15_000 },
  ],
  ["A secret's value", (n) => ["POST W/secrets", { key: "A", value: text(n) }], { far: MIB - 100 }],
  ["Secrets of a workspace", (n) => ["POST /workspaces", { name: "a", secrets: table(n, (at) => [`A${at}`, "a"]) }]],
  ["A request to `…/config`", (n) => ["PATCH W/config", padded({ a: 1 }, n)]],
  [
    "A `messageId`",
    (n) => ["POST W/a2a", message("a", { messageId: word(n) }, { configuration: { blocking: false } })],
  ],
  ["A path", (n) => ["PUT W/files", { files: { [`${`${word(99)}/`.repeat(10)}${word(n - 1000)}`]: "a" } }]],
  ["A file read or saved", (n) => ["PUT W/files/a", { content: text(n) }], { far: 30 * MIB }],
  ["Files saved in one call", (n) => ["PUT W/files", { files: table(n, (at) => [`f${at}`, "a"]) }], { far: 200_000 }],
  [
    "A request that saves files",
    (n) => ["PUT W/files/a", padded({ content: "a" }, n)],
    { far: 200 * MIB, slow: inCode("platform/files/routes.ts", "limit") },
  ],
  ["`config.yaml`", (n) => ["PUT W/files/config.yaml", { content: "name: a\n#".padEnd(n, "a") }], { far: 5 * MIB }],
  ["A chat file", (n) => upload(n), { far: 80 * MIB }],
  ["Chat files in one call", (n) => upload(...list(n, () => 1))],
  [
    "Workspaces in an org file",
    (n) => org({ "org.yaml": `name: a\nworkspaces: [${"{name: a},".repeat(n)}]` }),
    { far: 50_000, slow: inCode("platform/orgs/org.ts", "MAX_NODES") },
  ],
  ["Nested includes", (n) => org(includes(n)), { far: 10_000 }],
  [
    "Nesting of YAML",
    (n) => org({ "org.yaml": `name: a\nworkspaces: [{name: a}]\nx: ${nested(n - 1)}` }),
    { far: 10_000_000 },
  ],
  [
    "A bundle",
    (n) => ["POST /bundles/import?dry_run=true", padded({ name: "a" }, n)],
    { far: 300 * MIB, slow: inCode("infra/bundles/limits.ts", "MAX_BUNDLE_BYTES") },
  ],
  [
    "Nesting of a bundle's JSON",
    (n) => ["POST /bundles/import?dry_run=true", `{"name":"a","x":${nested(n - 1)}}`],
    { far: 10_000_000, farOnly: true },
  ],
  [
    "Values in a bundle's JSON",
    (n) => ["POST /bundles/import?dry_run=true", `{"name":"a","x":[${"0,".repeat(n - 4)}0]}`],
    { far: 20_000_000, slow: inCode("infra/bundles/json.ts", "MAX_VALUES") },
  ],
  [
    "Files of an imported template",
    (n) => ["POST /templates/import", { name: `t${n}`, files: table(n, (at) => [`f${at}`, "a"]) }],
  ],
  ["A request to install a plugin", (n) => ["POST W/plugins", padded({ source: "local://a" }, n)]],
  [
    "Entries of a plugin allowlist",
    (n, id) => [`PUT /orgs/${id}/plugins/allowlist`, { plugins: list(n, (at) => `p${at}`), enabled_by: "a" }],
  ],
  ["A memory", (n) => ["POST W/memories", { content: text(n), scope: "LOCAL" }], { far: MIB - 100 }],
  ["A memory's namespace", (n) => ["POST W/memories", { content: "a", scope: "LOCAL", namespace: word(n) }]],
  ["A search of memories", (n) => [`GET W/memories?q=${word(n)}`], { far: 15_000 }],
  [
    "An import of memories",
    (n) => ["POST /admin/memories/import", padded([], n)],
    { far: 300 * MIB, slow: inCode("platform/memory/routes.ts", "MAX_BACKUP_BYTES") },
  ],
  ["A key of the key-value", (n) => ["POST W/memory", { key: word(n), value: 1 }]],
  ["A schedule's name", (n) => ["POST W/schedules", { ...schedule, name: text(n) }]],
  ["A schedule's prompt", (n) => ["POST W/schedules", { ...schedule, prompt: text(n) }], { far: MIB - 100 }],
  ["A cron expression", (n) => ["POST W/schedules", { ...schedule, cron_expr: `0${"9 1 1 *".padStart(n - 1)}` }]],
  ["An approval's action", (n) => ["POST W/approvals", { action: text(n) }]],
  ["An instruction's title", (n) => ["POST /instructions", { ...instruction, title: text(n) }]],
  ["An instruction's content", (n) => ["POST /instructions", { ...instruction, content: text(n) }]],
  ["A checkpoint's workflow", (n) => ["POST W/checkpoints", { workflow_id: word(n), step_name: "a" }]],
  [
    "A request to the gateway",
    (n) => ["POST W/llm/openai/v1/chat/completions", padded({ model: "a" }, n)],
    { far: 200 * MIB, asItself: true, slow: inCode("platform/models/call.ts", "MAX_CALL_BYTES") },
  ],
  ["Aliases, prices", (n) => ["PUT /settings/models", { aliases: table(n, (at) => [`a${at}`, "openai:a"]) }]],
  [
    "Chats of a channel",
    (n) => ["POST W/channels", { type: "telegram", config: telegram(list(n, (at) => String(at + 1)).join()) }],
  ],
  [
    "A channel's allowed users",
    (n) => [
      "POST W/channels",
      { type: "telegram", config: telegram("-1"), allowed_users: list(n, (at) => String(at + 1)) },
    ],
  ],
  [
    "A request to the admin MCP",
    (n) => ["POST /mcp", padded(ping, n)],
    { far: 200 * MIB, slow: inCode("platform/mcp/admin/server.ts", "LIMIT") },
  ],
  ["Messages in an MCP batch", (n) => ["POST /mcp", list(n, () => ping)], { far: 100_000 }],
  ["An org key's name", (n) => ["POST /org/tokens", { name: text(n) }]],
  [
    "A heartbeat's capabilities",
    (n, id) => [
      "POST /registry/heartbeat",
      { workspace_id: id, runtime_metadata: { capabilities: table(n, (at) => [`c${at}`, true]) } },
    ],
    { asItself: true },
  ],
  [
    "Attachments of a notice",
    (n) => [
      "POST W/notify",
      { message: "a", attachments: list(n, () => ({ uri: "workspace:/workspace/a", name: "a" })) },
    ],
    { asItself: true },
  ],
  [
    "A request to import an org",
    (n) => ["POST /org/import", padded(org({ "org.yaml": "name: a\nworkspaces: [{name: a}]" })[1], n)],
    { far: 300 * MIB, slow: 1.5 * inCode("infra/files/source.ts", "MAX_SOURCE_BYTES") },
  ],
  ["A bundle's `id`", (n) => ["POST /bundles/import?dry_run=true", { name: "a", id: word(n) }]],
  [
    "A request to import a template",
    (n) => ["POST /templates/import", padded({ name: "padded", files: { a: "a" } }, n)],
    { far: 60 * MIB },
  ],
  ["Initial memories", (n) => ["POST /workspaces", { name: "a", initial_memories: list(n, () => ({ content: "a" })) }]],
  [
    "A provider's address",
    (n) => ["PUT /settings/providers/a", { kind: "openai", base_url: `${CLOSED}/`.padEnd(n, "a") }],
  ],
  ["A provider's key", (n) => ["PUT /settings/providers/a", { kind: "openai", base_url: CLOSED, api_key: word(n) }]],
  [
    "A value in a channel's config",
    (n) => ["POST W/channels", { type: "telegram", config: telegram(`-2,${"-3".padStart(n - 3)}`) }],
  ],
];

/** As `SIZES`, for what is counted one request at a time. The request is given its number. */
export const COUNTS = [
  ["New org keys", () => ["POST /org/tokens", {}]],
  ["Live tokens", () => ["POST W/tokens", {}], { atFirst: 2, external: true }],
  ["Open event streams", () => ["GET W/events/stream"], { asItself: true }],
  ["Open streams of the bridge", () => ["GET W/mcp/stream"], { asItself: true }],
  ["Tasks that wait for one agent", () => ["POST W/a2a", message("a", {}, { configuration: { blocking: false } })]],
  [
    "Keys of a workspace",
    (n) => ["POST W/memory", { key: `k${n}`, value: 1 }],
    { slow: inCode("platform/memory/entries.ts", "MAX_KEYS") },
  ],
  ["Schedules of a workspace", () => ["POST W/schedules", schedule]],
  ["Pending approvals", () => ["POST W/approvals", { action: "a" }]],
  [
    "Instructions of a workspace",
    (_, id) => ["POST /instructions", { ...instruction, scope: "workspace", scope_target: id }],
  ],
  [
    "Checkpoints of a workspace",
    (n) => ["POST W/checkpoints", { workflow_id: `w${n}`, step_name: "a" }],
    { slow: inCode("platform/checkpoints/checkpoints.ts", "MAX_CHECKPOINTS") },
  ],
  ["Saved providers", (n) => [`PUT /settings/providers/p${n}`, { kind: "openai", base_url: CLOSED }]],
];

/** Routes that take a large body, and how much of a JSON they are sent that is dozens of times as large once parsed. */
export const FLOODS = [
  { route: "PUT W/files", megabytes: 31 },
  { route: "POST /mcp", megabytes: 31, past: 400 },
  { route: "POST /org/import", megabytes: 64 },
  { route: "POST /admin/memories/import", megabytes: 64, limit: 14_000_000 },
  { route: "POST W/llm/openai/v1/chat/completions", megabytes: 63, asItself: true },
];
