import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Redis } from "ioredis";
import { openWorkingFolder } from "../src/agent/working-folder.ts";
import { diskFiles } from "../src/infra/launchers/disk-files.ts";
import { createLog } from "../src/infra/log.ts";
import { createVault } from "../src/infra/vault.ts";
import { createBus } from "../src/platform/cluster/bus.ts";
import { planLaunch } from "../src/platform/lifecycle/launch-plan.ts";
import { addChannel } from "./support/channels.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { message } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { hasRedis, startRedis } from "./support/redis.ts";
import { BOT_TOKEN, startTelegramServer } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

const ROOT = join(import.meta.dir, "..");

test("every claim in docs/security.md names a test that exists", () => {
  const page = readFileSync(join(ROOT, "docs/security.md"), "utf8");
  const files = new Map([...page.matchAll(/^\[([\w-]+)\]: \.\.\/(\S+)$/gm)].map(([, label, path]) => [label, path]));
  const faults = [];
  const tables = page.split("\n\n").filter((block) => /^\|.*\| Test \|\n/.test(block));
  expect(tables.length).toBeGreaterThan(0);
  for (const row of tables.flatMap((table) => table.split("\n").slice(2))) {
    const named = [
      ...row
        .split("|")
        .at(-2)
        .matchAll(/\[([^\]]+)\]\[([\w-]+)\]/g),
    ];
    if (named.length === 0) faults.push(`no test: ${row}`);
    for (const [, words, label] of named) {
      const source = files.has(label) ? readFileSync(join(ROOT, files.get(label)), "utf8") : "";
      // A title is a string that the test's function follows.
      const titles = [...source.matchAll(/"([^"\n]+)",\s+(?:async )?\(/g)].map(([, title]) => title);
      const count = titles.filter((title) => title.startsWith(words)).length;
      if (count !== 1) faults.push(`${count} tests of ${label} begin with "${words}"`);
    }
  }
  expect(faults).toEqual([]);
});

const claim = (server, id) => server.anonymous.post("/registry/register", { id, agent_card: {} });

test("an unclaimed id is in no answer to its lead or its team, nor in a moved record's event", async () => {
  const server = await startPlatform();
  const lead = await server.workspace();
  const hidden = await server.create({ external: true, parent_id: lead.id });
  const member = await server.workspace({ parent_id: hidden });
  const events = await lead.socket("/ws");
  const move = (from, to) => server.admin.post(`/workspaces/${from}/agent/move`, { target_workspace_id: to });
  await server.admin.post(`/workspaces/${hidden}/agent`, { model: "m" });
  expect([(await move(hidden, lead.id)).status, (await move(lead.id, hidden)).status]).toEqual([200, 200]);
  for (const _ of ["in", "out"]) await events.next(({ event }) => event === "AGENT_MOVED");
  expect(JSON.stringify(events.frames)).not.toContain(hidden);

  const reads = server.app.routes.filter(({ method, path }) => method === "GET" && !/stream$/.test(path));
  const leaks = [];
  for (const caller of [lead, member]) {
    for (const { path } of reads) {
      const { body } = await caller.get(path.replace(":id", caller.id).replace(/:\w+|\*/g, "x"));
      if (JSON.stringify(body).includes(hidden)) leaks.push(path);
    }
  }
  expect(leaks).toEqual([]);

  const settings = { ...server.app.settings, images: new Map([["MOLECULE_IMAGE_LANGGRAPH", "theirs:1"]]) };
  const row = { ...(await server.app.workspaces.find(member.id)), runtime: "langgraph" };
  const { image } = await planLaunch({ ...server.app, settings, backend: { images: {} } }, row);
  expect([image.env.WORKSPACE_ID, image.env.PARENT_ID]).toEqual([member.id, undefined]);
  expect((await claim(server, hidden)).body.auth_token).toBeString();
});

test("an admin who speaks as an unclaimed workspace ends its claim", async () => {
  const server = await startPlatform();
  const lead = await server.workspace({ external: true });
  await lead.post("/registry/register", { id: lead.id, agent_card: {} });
  const ways = [
    (id) => server.admin.post(`/workspaces/${lead.id}/a2a`, message("hi"), { "x-workspace-id": id }),
    (id) => server.admin.post(`/workspaces/${id}/delegate`, { target_id: lead.id, task: "hi" }),
    (id) => server.admin.post(`/workspaces/${id}/approvals`, { action: "spend" }),
  ];
  const statuses = [];
  for (const speakAs of ways) {
    const id = await server.create({ external: true, parent_id: lead.id });
    expect((await speakAs(id)).status).toBeLessThan(300);
    statuses.push((await claim(server, id)).status);
  }
  expect(statuses).toEqual([401, 401, 401]);
});

test("a workspace's tokens share one allowance", async () => {
  const server = await startPlatform({ RATE_LIMIT: "3" });
  const own = await server.workspace();
  const second = server.as((await own.post(`/workspaces/${own.id}/tokens`)).body.auth_token);
  const statuses = [];
  for (const caller of [second, own, second]) statuses.push((await caller.get(`/workspaces/${own.id}`)).status);
  expect(statuses).toEqual([200, 200, 429]);
});

test("an org key and a session are admins, but get no secret's value, link or gateway", async () => {
  const server = await startPlatform();
  const id = await server.create({ secrets: { API_KEY: "a value" } });
  const token = (await server.admin.post("/org/tokens", {})).body.auth_token;
  const cookie = (await server.anonymous.post("/auth/sign-in", { token })).headers.get("set-cookie").split(";")[0];
  for (const admin of [server.as(token), server.as(undefined, { cookie, origin: server.url })]) {
    const base = `/workspaces/${id}`;
    const closed = [admin.get(`${base}/secrets/values`), admin.get(`${base}/link`), admin.post(`${base}/llm/x/v1`, {})];
    expect((await Promise.all(closed)).map(({ status }) => status)).toEqual([403, 403, 403]);
    expect((await admin.post("/org/tokens", {})).status).toBe(200);
    const own = server.as((await admin.post(`${base}/tokens`)).body.auth_token);
    expect(JSON.stringify((await own.get(`${base}/secrets/values`)).body)).toContain("a value");
  }
});

test("a workspace can neither read a part of its channel's secrets nor point them at other chats", async () => {
  const server = await startPlatform({ TELEGRAM_API_URL: startTelegramServer().url });
  const own = await server.workspace();
  const given = { bot_token: BOT_TOKEN, chat_id: "5", webhook_secret: "nine-long" };
  const channel = await addChannel(server, own.id, { type: "telegram", config: given });
  const [{ config }] = (await own.get(`/workspaces/${own.id}/channels`)).body;
  expect(config).toEqual({ bot_token: "***", chat_id: "5", webhook_secret: "***" });

  const before = (await channel.read()).config;
  for (const change of [{ chat_id: "5,6" }, { ...config, chat_id: "6" }, { ...config, webhook_secret: "its-own" }]) {
    expect((await own.patch(channel.path, { config: change })).status).toBe(403);
  }
  expect((await own.patch(channel.path, { config, enabled: false })).status).toBe(200);
  expect((await channel.read()).config).toEqual(before);
  expect((await own.patch(channel.path, { config: { ...given, chat_id: "6" } })).status).toBe(200);
});

test("a Discord app's public key gives a workspace none of its chats", async () => {
  const public_key = "ab".repeat(32);
  const webhook_url = "https://discord.com/api/webhooks/1/own";
  for (const [env, key] of [
    [{}, { public_key }],
    [{ DISCORD_APP_PUBLIC_KEY: public_key }, {}],
  ]) {
    const server = await startPlatform(env);
    const own = await server.workspace();
    const base = `/workspaces/${own.id}/channels`;
    const listening = { config: { webhook_url, channel_id: "7", ...key } };
    expect((await own.post(base, { type: "discord", ...listening })).status).toBe(403);
    const path = `${base}/${(await own.post(base, { type: "discord", config: { webhook_url } })).body.id}`;
    expect((await own.patch(path, listening)).status).toBe(403);
    expect((await server.admin.patch(path, listening)).status).toBe(200);
  }
});

test.skipIf(!hasRedis)("whoever has Redis can neither read, forge nor repeat a call between servers", async () => {
  const { url } = await startRedis();
  async function connect() {
    const redis = new Redis(url, { lazyConnect: true }).on("error", () => {});
    afterTest(() => redis.disconnect());
    await redis.connect();
    return redis;
  }
  const typed = [];
  async function server(id) {
    const [redis, subscriber] = [await connect(), await connect()];
    const log = createLog({ level: "error", format: "text" });
    const bus = createBus({ id, redis, subscriber, log, hasPeers: () => true, admits: () => true });
    await bus.listen(createVault(Buffer.alloc(32, 1)));
    return bus.service("type", async (text) => typed.push(text));
  }
  const [type, , tap, writer] = await Promise.all([server(1), server(2), connect(), connect()]);
  const heard = [];
  await tap.on("pmessage", (_, channel, packet) => heard.push([channel, packet])).psubscribe("*");

  await type(2, "first line");
  const [channel, packet] = await until(() => heard[0]);
  expect(packet + Buffer.from(packet, "base64")).not.toContain("first line");
  const forged = JSON.stringify([1, { call: 9, service: "type", params: "forged" }]);
  for (const sent of [packet, forged, createVault(Buffer.alloc(32, 2)).seal(forged, channel)]) {
    await writer.publish(channel, sent);
  }
  await type(2, "second line");
  expect(typed).toEqual(["first line", "second line"]);
});

test.skipIf(process.platform !== "linux")("a folder that keeps turning into a link lists nothing outside", async () => {
  const [dir, outside] = [tempDir(), tempDir()];
  mkdirSync(join(dir, "folder"));
  writeFileSync(join(dir, "folder/own"), "");
  writeFileSync(join(outside, "foreign"), "");
  symlinkSync(outside, join(dir, "link"));
  const swap = `const { renameSync: move } = require("node:fs");
    for (;;) for (const name of ["folder", "link"]) { move(name, "notes"); move("notes", name); }`;
  const swapper = Bun.spawn([process.execPath, "-e", swap], { cwd: dir });
  const stop = () => {
    swapper.kill("SIGKILL");
    return swapper.exited;
  };
  afterTest(stop);

  const files = diskFiles({ "/workspace": dir });
  const folder = openWorkingFolder(dir);
  const ways = [
    () => files.list_files({ root: "/workspace", path: "", depth: 2 }),
    () => files.list_files({ root: "/workspace", path: "notes", depth: 1 }),
    () => folder.list("notes"),
  ];
  const seen = new Set();
  const listAll = async () => {
    for (const list of ways) {
      for (const { path, name } of await Promise.try(list).catch(() => [])) seen.add(name ?? path);
    }
  };
  await until(async () => (await listAll()) ?? seen.has("notes"), "the swapping to start");
  for (let round = 0; round < 1000; round++) await listAll();
  await stop();
  const names = [...seen].map((path) => basename(path));
  expect(names).toContain("own");
  expect(names).not.toContain("foreign");
});
