import { expect, test } from "bun:test";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startPlatform } from "../../../test/support/platform.ts";

test("a workspace's secret overrides the global one, and only its own token reads values", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ secrets: { SHARED: "own-value" } });
  const path = `/workspaces/${workspace.id}/secrets`;
  await server.admin.put("/settings/secrets", { key: "SHARED", value: "global-value" });
  await server.admin.post("/admin/secrets", { key: "ALSO", value: "also-value" });

  expect((await workspace.get(`${path}/values`)).body).toEqual({ SHARED: "own-value", ALSO: "also-value" });
  const listed = (await server.admin.get(path)).body;
  expect(listed).toMatchObject([
    { key: "SHARED", scope: "workspace", has_value: true },
    { key: "ALSO", scope: "global" },
  ]);
  const stored = await server.app.db.read.selectFrom("secrets").selectAll().execute();
  expect(JSON.stringify([listed, stored, (await server.admin.get("/settings/secrets")).body])).not.toContain("-value");

  expect((await workspace.delete(`${path}/SHARED`)).body).toEqual({ status: "deleted", key: "SHARED" });
  expect((await workspace.delete(`${path}/ALSO`)).status).toBe(404);
  expect((await workspace.get(`${path}/values`)).body.SHARED).toBe("global-value");
  expect((await workspace.get(`/workspaces/${workspace.id}/state`)).body.config_version).toBe(4);
});

test("a value that does not decrypt is an error that names its key, never a partial map", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ secrets: { GOOD: "1", BROKEN: "2" } });
  await server.app.db.write(({ sql }) =>
    sql.updateTable("secrets").set({ sealed: "AAAA" }).where("key", "=", "BROKEN").execute(),
  );
  const { status, body } = await workspace.get(`/workspaces/${workspace.id}/secrets/values`);
  expect([status, body.failed_keys, body.GOOD]).toEqual([500, ["BROKEN"], undefined]);
});

test("with stored secrets, a wrong or missing key stops the start, and no new key is made", async () => {
  const server = await startPlatform();
  await server.admin.put("/settings/secrets", { key: "KEY", value: "value" });
  await server.stop();
  const { storage } = server;
  await expect(startPlatform({ SECRETS_ENCRYPTION_KEY: "k".repeat(32) }, { storage })).rejects.toThrow("not the one");

  const keyFile = join(storage.MOLECULE_DATA_DIR, "encryption-key");
  const key = (await Bun.file(keyFile).text()).trim();
  rmSync(keyFile);
  await expect(startPlatform({}, { storage })).rejects.toThrow("their key is missing");
  expect(existsSync(keyFile)).toBe(false);
  const again = await startPlatform({ SECRETS_ENCRYPTION_KEY: key }, { storage });
  expect(await again.app.secrets.values("global")).toEqual({ KEY: "value" });
});

test("a key in a path is decoded once, an escaped slash included", async () => {
  const server = await startPlatform();
  for (const key of ["a/b", "a%2Fb"]) await server.admin.put("/settings/secrets", { key, value: "v" });
  expect((await server.admin.delete("/settings/secrets/a%2Fb")).body.key).toBe("a/b");
  expect((await server.admin.delete("/settings/secrets/a%252Fb")).body.key).toBe("a%2Fb");
  expect((await server.admin.delete("/settings/secrets/a%2")).status).toBe(400);
});

test("the model override is set, read and cleared", async () => {
  const workspace = await (await startPlatform()).workspace();
  const path = `/workspaces/${workspace.id}/model`;
  expect((await workspace.put(path, { model: "ollama:qwen3:8b" })).body).toEqual({
    status: "saved",
    model: "ollama:qwen3:8b",
  });
  expect((await workspace.get(path)).body).toEqual({ model: "ollama:qwen3:8b", source: "workspace_secrets" });
  expect((await workspace.put(path, { model: "" })).body).toEqual({ status: "cleared" });
  expect((await workspace.get(path)).body).toEqual({ model: "", source: "default" });
});

test("a secret cannot have a name that a path would resolve away", async () => {
  const { admin } = await startPlatform();
  for (const key of [".", ".."]) expect((await admin.put("/settings/secrets", { key, value: "x" })).status).toBe(400);
  expect((await admin.get("/settings/secrets")).body).toEqual([]);
});
