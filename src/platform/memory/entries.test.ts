import { expect, test } from "bun:test";
import { startPlatform } from "../../../test/support/platform.ts";

async function start() {
  const platform = await startPlatform();
  const ann = await platform.workspace();
  const path = `/workspaces/${ann.id}/memory`;
  return { ...platform, ann, path, set: (body) => ann.post(path, body) };
}

test("an entry comes back as written, under any key, to its workspace alone", async () => {
  const { ann, path, set, workspace, url } = await start();
  const values = { "a/b c?%": { deep: [1, { token: "A_TOKEN=kept" }] }, Z: null, é: "", n: 0 };
  for (const [key, value] of Object.entries(values)) {
    expect((await set({ key, value, workspace_id: "ignored" })).body).toEqual({ status: "ok", key, version: 1 });
    const { body } = await ann.get(`${path}/${encodeURIComponent(key)}`);
    expect(body).toEqual({ key, value, version: 1, updated_at: expect.any(String) });
  }
  expect((await ann.get(path)).body.map(({ key }) => key)).toEqual(["Z", "a/b c?%", "n", "é"]);

  await set('{"key": "n", "value": [12345678901234567890, 1.0]}');
  const stored = await fetch(`${url}${path}/n`, { headers: { authorization: `Bearer ${ann.token}` } });
  expect(await stored.text()).toContain('"value":[12345678901234567890,1.0],"version":2');

  const bob = await workspace();
  expect((await bob.get(`/workspaces/${bob.id}/memory`)).body).toEqual([]);
  expect((await bob.post(path, "{")).status).toBe(401);
  for (const _ of [1, 2]) expect((await ann.delete(`${path}/n`)).body).toEqual({ status: "deleted" });
  expect(await ann.get(`${path}/n`)).toMatchObject({ status: 404, body: { error: "key not found" } });
});

test("of several writers that expect one version, one wins", async () => {
  const { set } = await start();
  for (const if_match_version of [0, 1]) {
    const answers = await Promise.all([1, 2, 3].map((value) => set({ key: "k", value, if_match_version })));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    expect(answers.find(({ status }) => status === 409).body).toEqual({
      error: "if_match_version mismatch",
      expected_version: if_match_version,
      current_version: if_match_version + 1,
    });
  }
});

test("an expired entry is absent everywhere, and every write replaces the expiry", async () => {
  const { ann, path, set, clock, app } = await start();
  for (const key of ["brief", "kept"]) await set({ key, value: 1, ttl_seconds: 60 });
  await set({ key: "kept", value: 2 });
  await set({ key: "never", value: 1, ttl_seconds: -1e15 });
  expect((await ann.get(path)).body.map(({ key, expires_at }) => [key, typeof expires_at])).toEqual([
    ["brief", "string"],
    ["kept", "undefined"],
  ]);
  clock.advance(60_000);
  expect((await ann.get(`${path}/brief`)).status).toBe(404);
  expect((await set({ key: "brief", value: 1, if_match_version: 1 })).body).toEqual({
    error: "if_match_version mismatch: key does not exist",
    expected_version: 1,
    current_version: null,
  });
  expect((await set({ key: "brief", value: 1, if_match_version: 0 })).body.version).toBe(1);
  await app.loops.tick("pruning");
  expect(await app.db.read.selectFrom("memory_entries").select("key").orderBy("key").execute()).toEqual([
    { key: "brief" },
    { key: "kept" },
  ]);
});

test("a bad entry is refused with its cause", async () => {
  const { ann, path, set } = await start();
  for (const [body, error] of [
    ["{", "invalid request body"],
    [[], "invalid request body"],
    [{ key: "k" }, "invalid request body"],
    [{ key: "k", value: 1, ttl_seconds: 1e300 }, "invalid request body"],
    [{ value: 1 }, "key is required"],
    [{ key: "..", value: 1 }, 'key must not be "." or ".."'],
    [{ key: "k".repeat(513), value: 1 }, "key must be at most 512 characters"],
  ]) {
    expect(await set(body)).toMatchObject({ status: 400, body: { error } });
  }
  expect((await ann.get(path)).body).toEqual([]);
});
