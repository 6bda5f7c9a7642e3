import { expect, test } from "bun:test";
import { badRequest } from "../src/infra/errors.ts";
import { createImport } from "../src/platform/orgs/import.ts";
import { createOrgTemplates } from "../src/platform/orgs/templates.ts";
import { configOf, folderOf } from "./support/github.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const post = async (server, body) => (await server.admin.post("/org/import", body)).body;
const part = async (server, id, what) => (await server.admin.get(`/workspaces/${id}/${what}`)).body;
const count = async (server, table) => (await server.app.db.read.selectFrom(table).select("id").execute()).length;

/** Teams of 20, in which everyone has a schedule. */
function company(teams) {
  const schedules = [{ name: "daily", cron_expr: "0 9 * * *", prompt: "Report" }];
  const children = Array.from({ length: 19 }, (_, n) => ({ name: `Member ${n}`, schedules }));
  const workspaces = Array.from({ length: teams }, (_, n) => ({ name: `Lead ${n}`, schedules, children }));
  return { template: { name: "Acme", workspaces } };
}

test("schedules are added and updated by name, bad ones are skipped, and a workspace's own stay", async () => {
  const server = await startPlatform();
  const files = (hour) => ({
    "org.yaml": `workspaces:
  - name: Lead
    files_dir: lead
    schedules:
      - {name: daily, cron_expr: 0 ${hour} * * *, timezone: Europe/Paris, prompt_file: daily.md}
      - {name: mine, cron_expr: 0 ${hour} * * *, prompt: From the org, enabled: no}
      - {name: silent, cron_expr: 0 9 * * *}
      - {name: never, cron_expr: often, prompt: x}
      - {name: nowhere, cron_expr: 0 9 * * *, timezone: Mars/Base, prompt: x}`,
    "lead/daily.md": "Report on $HOME",
    "lead/system-prompt.md": "Lead",
  });
  const dry = await post(server, { files: files(9), dry_run: true });
  const { workspaces, warnings } = await post(server, { files: files(9) });
  expect(
    warnings.map((warning) => /^org.yaml, line (\d): the schedule "(\w+)" is skipped: ./.exec(warning).slice(1)),
  ).toEqual([
    ["7", "silent"],
    ["8", "never"],
    ["9", "nowhere"],
  ]);
  expect(dry.warnings).toEqual(warnings);
  const [{ id }] = workspaces;
  const [daily, mine] = await part(server, id, "schedules");
  expect(daily).toMatchObject({
    source: "template",
    timezone: "Europe/Paris",
    prompt: "Report on $HOME",
    enabled: true,
  });
  expect(mine).toMatchObject({ timezone: "UTC", enabled: false });

  await server.admin.delete(`/workspaces/${id}/schedules/${mine.id}`);
  await server.admin.post(`/workspaces/${id}/schedules`, { name: "mine", cron_expr: "0 1 * * *", prompt: "Own" });
  await post(server, { files: files(10) });
  expect(await part(server, id, "schedules")).toMatchObject([
    { id: daily.id, cron_expr: "0 10 * * *" },
    { source: "runtime", cron_expr: "0 1 * * *", prompt: "Own" },
  ]);
});

test("memories are seeded once: the node's or else the defaults, and the global ones on the first root", async () => {
  const server = await startPlatform();
  const files = {
    "org.yaml": `global_memories: [{content: Motto, scope: LOCAL}]
defaults: {initial_memories: [{content: Default}]}
workspaces: [{name: A}, {name: B, initial_memories: [{content: Own, scope: team}]}]`,
  };
  const [a, b] = (await post(server, { files })).workspaces;
  await post(server, { files });
  async function storedBy({ id }) {
    const own = (await part(server, id, "memories")).filter(({ workspace_id }) => workspace_id === id);
    return own.map(({ scope, content }) => `${scope} ${content}`).sort();
  }
  expect([await storedBy(a), await storedBy(b)]).toEqual([
    [expect.stringMatching(/^GLOBAL .*Motto$/), "LOCAL Default"],
    ["TEAM Own"],
  ]);
});

test("plugins are merged with the defaults, and one that the registry lacks is skipped", async () => {
  const server = await startPlatform({
    MOLECULE_PLUGINS_DIR: folderOf({ "a/rules/a.md": "A", "b/skills/b/SKILL.md": "B" }),
  });
  const nodes = [
    { name: "Keeps", plugins: [] },
    { name: "Swaps", plugins: ["!a", "b", "-gone"] },
  ];
  const { workspaces, warnings } = await post(server, {
    template: { name: "Org", defaults: { plugins: ["a", "gone"] }, workspaces: nodes },
  });
  expect(warnings).toEqual(["Keeps: A plugin is skipped: the plugin gone is not in this server's registry."]);
  const installed = await Promise.all(workspaces.map(({ id }) => part(server, id, "plugins")));
  expect(installed).toMatchObject([[{ name: "a" }], [{ name: "b" }]]);
  expect((await configOf(server, workspaces[1].id))["skills/b/SKILL.md"]).toBe("B");
});

const CHANNELS = {
  ".env": "export BOT=abc",
  "org.yaml": `workspaces:
  - name: A
    channels:
      - {type: pager, config: {token: $BOT, chat_id: -1001234567890123456789}, allowed_users: [007]}
      - {type: pager, config: {token: $ONE$TWO}}
      - {type: pager}
      - {config: {}}`,
};

test("a channel without an adapter is reported as skipped", async () => {
  const server = await startPlatform();
  const { workspaces, channels_skipped, warnings } = await post(server, { files: CHANNELS });
  const unknown = { workspace: "A", type: "pager", reason: "unknown adapter" };
  expect(channels_skipped).toEqual([unknown, unknown, unknown, { workspace: "A", type: "", reason: "empty type" }]);
  expect(workspaces[0].channels_skipped).toEqual(channels_skipped);
  expect(warnings).toEqual([
    "A: Its pager channel is skipped: unknown adapter.",
    "A: Its channel is skipped: empty type.",
  ]);
});

test("an adapter is handed the channels that it accepts, expanded and with every digit", async () => {
  const { app } = await startPlatform();
  const saved = [];
  const channels = {
    has: (type) => type === "pager",
    check({ config }) {
      if (!config.token) throw badRequest("token is required");
    },
    applyTemplate: async (_, id, channel) => void saved.push({ id, ...channel }),
  };
  const [entry] = (await createImport({ ...app, channels }, createOrgTemplates(app))({ files: CHANNELS })).workspaces;
  expect(entry.channels).toEqual(["pager"]);
  expect(entry.channels_skipped.map(({ reason }) => reason)).toEqual([
    "missing env: ONE, TWO",
    "token is required",
    "empty type",
  ]);
  const config = { token: "abc", chat_id: "-1001234567890123456789" };
  expect(saved).toMatchObject([{ id: entry.id, config, allowed_users: ["007"], enabled: true }]);
});

test("a dry run tells what this server's provisioner will not apply", async () => {
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process" });
  const workspaces = [{ name: "A", workspace_dir: "/srv/repo", workspace_access: "read_only" }, { name: "B" }];
  const { warnings } = await post(server, { template: { name: "Org", workspaces }, dry_run: true });
  expect(warnings).toEqual([expect.stringMatching(/^A: The process provisioner does not apply workspace_dir/)]);
});

test("two imports of one org at once leave each workspace and schedule once", async () => {
  const server = await startPlatform();
  const [one, other] = await Promise.all([post(server, company(5)), post(server, company(5))]);
  expect(one.workspaces.map(({ id }) => id)).toEqual(other.workspaces.map(({ id }) => id));
  expect([await count(server, "workspaces"), await count(server, "schedules")]).toEqual([100, 100]);
}, 30_000);

test("other writes go on during a large import, and one that is cut off is finished by the next", async () => {
  const first = await startPlatform();
  const importing = post(first, company(50)).catch(() => {});
  await until(() => count(first, "workspaces"), "the first workspaces");
  await first.create({ name: "Meanwhile" });
  await first.stop();
  await importing;

  const server = await startPlatform({}, { storage: first.storage });
  const written = (await count(server, "workspaces")) - 1;
  expect(written).toBeLessThan(1000);
  expect(await count(server, "schedules")).toBe(written);
  expect((await post(server, company(50))).workspaces.filter(({ skipped }) => skipped)).toHaveLength(written);
  expect([await count(server, "workspaces"), await count(server, "schedules")]).toEqual([1001, 1000]);
}, 120_000);

test("a neighbour that a growing team would cover moves down, and the import says so", async () => {
  const server = await startPlatform();
  const org = (children) => {
    const members = [{ name: "A", children }, { name: "B" }, { name: "C" }, { name: "D" }];
    return { template: { name: "Org", workspaces: [{ name: "Lead", children: members }] } };
  };
  const [, , , c] = (await post(server, org([]))).workspaces;
  const { y } = await server.read(c.id);
  expect((await post(server, org([{ name: "New" }]))).warnings).toEqual([expect.stringContaining("C")]);
  expect((await server.read(c.id)).y).toBeGreaterThan(y);
});

test("5,000 workspaces, 50 levels and 100 MB pass the checks of a dry run", async () => {
  const server = await startPlatform();
  const files = { "org.yaml": "workspaces:\n" };
  for (let team = 0; team < 100; team++) {
    files[`${team}/system-prompt.md`] = "x".repeat(1_000_000);
    files["org.yaml"] +=
      `- {name: T${team}, files_dir: ${team}, children: [${"{name: N, children: [".repeat(49)}${"]}".repeat(50)}\n`;
  }
  expect(await post(server, { files, dry_run: true })).toMatchObject({ count: 5000, warnings: [] });
}, 120_000);
