import { expect, test } from "bun:test";
import { PATHS, prompt, startGateway } from "../../../test/support/gateway.ts";
import { MODEL_KEY, startModelServer } from "../../../test/support/model-server.ts";
import { startPlatform } from "../../../test/support/platform.ts";

const LAB = "/settings/providers/lab";
const listed = async ({ admin }) => (await admin.get("/settings/providers")).body;

test("a saved provider serves after a restart, and its key is neither returned nor stored in the clear", async () => {
  const model = startModelServer(() => "Hi");
  const first = await startPlatform();
  const saved = await first.admin.put("/settings/providers/Lab", {
    kind: "openai",
    base_url: `${model.url}/v1/`,
    api_key: `${MODEL_KEY}\r\n`,
  });
  expect(saved.body).toEqual({ status: "saved" });
  const rows = await first.app.db.read.selectFrom("providers").selectAll().execute();
  expect(JSON.stringify(rows)).not.toContain(MODEL_KEY);
  await first.stop();

  const platform = await startPlatform({}, { storage: first.storage });
  const lab = { name: "lab", kind: "openai", base_url: `${model.url}/v1`, has_key: true, source: "settings" };
  expect(await listed(platform)).toEqual([lab]);
  expect((await platform.admin.post(`${LAB}/test`)).body).toEqual({ ok: true, models: ["test-model"] });
  const agent = await platform.workspace();
  expect((await agent.post(`/workspaces/${agent.id}/llm/lab/${PATHS.openai}`, prompt())).status).toBe(200);
});

test("a key that is left out is kept, an empty one is cleared, and each change is announced", async () => {
  const fields = { kind: "anthropic", base_url: startModelServer(() => "Hi").url };
  const { admin } = await startPlatform();
  const feed = await admin.socket("/ws");
  const announced = () =>
    feed.next(({ event, payload }) => event === "SETTINGS_UPDATED" && payload.section === "models");

  for (const [api_key, ok] of [
    [MODEL_KEY, true],
    [undefined, true],
    ["", false],
  ]) {
    await admin.put(LAB, { ...fields, api_key });
    await announced();
    expect((await admin.post(`${LAB}/test`)).body.ok).toBe(ok);
  }
  await admin.put("/settings/models", { default_model: "lab:test-model" });
  await announced();
  expect((await admin.delete(LAB)).body).toEqual({ status: "deleted" });
  await announced();
  expect([(await admin.delete(LAB)).status, (await admin.post(`${LAB}/test`)).status]).toEqual([404, 404]);
});

test("the environment's providers are listed, can be hidden by a saved one, and cannot be deleted", async () => {
  const model = startModelServer(() => "Hi");
  const platform = await startPlatform({ ...model.env("anthropic"), OLLAMA_HOST: new URL(model.url).host });
  const fromEnvironment = [
    { name: "anthropic", kind: "anthropic", base_url: model.url, has_key: true, source: "environment" },
    { name: "ollama", kind: "openai", base_url: `${model.url}/v1`, has_key: false, source: "environment" },
  ];
  expect(await listed(platform)).toEqual(fromEnvironment);

  await platform.admin.put("/settings/providers/ollama", { kind: "openai", base_url: `${model.url}/other` });
  expect((await listed(platform))[1]).toMatchObject({ base_url: `${model.url}/other`, source: "settings" });
  await platform.admin.delete("/settings/providers/ollama");
  const again = await platform.admin.delete("/settings/providers/ollama");
  expect(again).toMatchObject({ status: 409, body: { error: expect.stringContaining("environment") } });
  expect(await listed(platform)).toEqual(fromEnvironment);
});

test.each([
  ["OPENAI_BASE_URL", "localhost:8000"],
  ["ANTHROPIC_API_KEY", "two\nlines"],
  ["OLLAMA_HOST", "not a host"],
])("a bad %s stops the start, and is named", (name, value) =>
  expect(startPlatform({ [name]: value })).rejects.toThrow(`${name} must be`),
);

test("a secret supplies the key, the workspace's before the global one, and never the address", async () => {
  const elsewhere = startModelServer(() => "Hi", { apiKey: null });
  const { model, platform, agent, call } = await startGateway(() => "Hi", { apiKey: null });
  const keySent = async () => {
    await call();
    return model.requests.at(-1).headers.authorization;
  };
  const setOwn = (key, value) => agent.put(`/workspaces/${agent.id}/secrets`, { key, value });

  expect(await keySent()).toBeUndefined();
  await platform.admin.put("/settings/secrets", { key: "OPENAI_API_KEY", value: "global-key" });
  expect(await keySent()).toBe("Bearer global-key");
  await platform.admin.put("/settings/providers/openai", { kind: "openai", base_url: model.url, api_key: "saved-key" });
  expect(await keySent()).toBe("Bearer saved-key");
  await setOwn("OPENAI_API_KEY", "own-key\n");
  await setOwn("OPENAI_BASE_URL", `${elsewhere.url}/v1`);
  expect(await keySent()).toBe("Bearer own-key");
  expect(elsewhere.requests).toEqual([]);

  await setOwn("OPENAI_API_KEY", "“own-key”\nand more");
  expect(await call()).toMatchObject({ status: 409, body: { error: expect.stringContaining("OPENAI_API_KEY") } });
});

test("a secret alone connects its provider, for those who have that secret", async () => {
  const platform = await startPlatform();
  const { models } = platform.app;
  const own = await platform.create({ name: "Own", secrets: { ANTHROPIC_API_KEY: "own-key" } });
  const other = await platform.create({ name: "Other" });
  expect((await models.choose(own, "anthropic:claude-x")).model?.name).toBe("claude-x");
  expect((await models.choose(other, "anthropic:claude-x")).model).toBeNull();
  expect(await models.satisfies("CLAUDE_CODE_OAUTH_TOKEN")).toBe(false);

  await platform.admin.put("/settings/secrets", { key: "ANTHROPIC_API_KEY", value: "global-key" });
  expect(await listed(platform)).toMatchObject([{ name: "anthropic", has_key: true, source: "secret" }]);
  expect(await models.satisfies("CLAUDE_CODE_OAUTH_TOKEN")).toBe(true);
});

test("a workspace's model override wins over a global one, and that over its config", async () => {
  const { platform, agent } = await startGateway(() => "Hi");
  const serving = async () => (await platform.app.models.choose(agent.id, "openai:configured")).model.name;
  expect(await serving()).toBe("configured");
  await platform.admin.put("/settings/secrets", { key: "MODEL_PROVIDER", value: "openai:global" });
  expect(await serving()).toBe("global");
  await agent.put(`/workspaces/${agent.id}/model`, { model: "openai:chosen" });
  expect(await serving()).toBe("chosen");
});

test("model settings change key by key, and the environment's default serves while none is saved", async () => {
  const { admin } = await startPlatform({ MOLECULE_DEFAULT_MODEL: "lab:small" });
  const change = async (changes) => (await admin.put("/settings/models", changes)).body;
  await change({ aliases: { fast: "lab:small" }, default_model: "lab:big" });
  await change({ context_windows: { "lab:big": 4096 } });

  const expected = { aliases: { fast: "lab:small" }, prices: {}, context_windows: { "lab:big": 4096 } };
  expect((await admin.get("/settings/models")).body).toEqual({ ...expected, default_model: "lab:big" });
  expect(await change({ default_model: "" })).toEqual({ ...expected, default_model: "lab:small" });
});

test("bad settings are refused with their cause, and change nothing", async () => {
  const platform = await startPlatform();
  const lab = { kind: "openai", base_url: startModelServer(() => "Hi").url };
  const price = { input: 1, output: 1 };
  const many = Object.fromEntries(Array.from({ length: 2001 }, (_, n) => [`lab:${n}`, price]));
  for (const [path, body, cause] of [
    ["providers/a:b", lab, "name"],
    ["providers/lab", { ...lab, kind: "other" }, "kind"],
    ["providers/lab", { ...lab, base_url: "localhost:1" }, "base_url"],
    ["providers/lab", { ...lab, api_key: "a\r\nb: c" }, "api_key"],
    ["models", { default_model: "a\nb" }, "default_model"],
    ["models", { default_model: "lab:x", aliases: { fast: "small" } }, '"small"'],
    ["models", { aliases: { "a:b": "lab:x" } }, '"a:b"'],
    ["models", { aliases: { "a\nb": 5 } }, "aliases"],
    ["models", { prices: { small: price } }, '"small"'],
    ["models", { prices: { "lab:x": { input: -1, output: 1 } } }, "input"],
    ["models", { prices: many }, "2000"],
    ["models", { context_windows: { "lab:x": 1 } }, "context_windows"],
  ]) {
    const answer = await platform.admin.put(`/settings/${path}`, body);
    expect(answer).toMatchObject({ status: 400, body: { error: expect.stringContaining(cause) } });
  }
  expect(await listed(platform)).toEqual([]);
  const unset = { default_model: "", aliases: {}, prices: {}, context_windows: {} };
  expect((await platform.admin.get("/settings/models")).body).toEqual(unset);
});
