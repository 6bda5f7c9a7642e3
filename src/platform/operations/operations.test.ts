import { expect, test } from "bun:test";
import { startPlatform } from "../../../test/support/platform.ts";

test("health, readiness and the build are public, and liveness lists each loop", async () => {
  const server = await startPlatform();
  expect(await (await fetch(`${server.url}/health`)).text()).toBe('{"status":"ok"}');
  expect((await server.anonymous.get("/ready")).status).toBe(200);
  expect(Object.keys((await server.anonymous.get("/buildinfo")).body)).toEqual(["git_sha", "version"]);
  const { subsystems } = (await server.admin.get("/admin/liveness")).body;
  expect(subsystems.reconciler).toEqual({ last_tick_at: expect.any(String), seconds_ago: expect.any(Number) });
});

test("metrics count by route pattern, so that ids and guesses make no new series", async () => {
  const server = await startPlatform();
  for (const id of [await server.create(), await server.create()]) await server.read(id);
  await server.anonymous.get("/wp-admin/x");
  await server.admin.socket("/ws");
  const { body, headers } = await server.admin.get("/metrics");
  expect(headers.get("content-type")).toContain("version=0.0.4");
  expect(body).toContain('molecule_http_requests_total{method="GET",path="/workspaces/:id",status="200"} 2');
  expect(body).toContain('molecule_http_request_duration_seconds_total{method="GET",path="unmatched",status="404"}');
  expect(body).toContain("molecule_websocket_connections_active 1");
});

test.each([
  ["PORT", "eighty"],
  ["DATABASE_URL", "mysql://user:hunter2@db/x"],
  ["MOLECULE_PROVISIONER", "cloud"],
  ["SECRETS_ENCRYPTION_KEY", "hunter2"],
  ["CORS_ORIGINS", "*"],
  ["MOLECULE_TRUSTED_PROXIES", "everyone"],
  ["RATE_LIMIT", "0"],
])("a bad %s stops the start, naming the variable and not its value", async (name, value) => {
  const error = await startPlatform({ [name]: value }).catch((thrown) => thrown);
  expect(error.message).toStartWith(`${name} must be`);
  expect(error.message).not.toContain("hunter2");
});

test("a second server on the same data, or on a taken port, is refused", async () => {
  const server = await startPlatform();
  await expect(startPlatform({}, { storage: server.storage })).rejects.toThrow("another server is using");
  await expect(startPlatform({ PORT: new URL(server.url).port })).rejects.toThrow("already in use");
});
