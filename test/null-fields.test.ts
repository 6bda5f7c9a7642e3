import { expect, test } from "bun:test";
import { startPlatform } from "./support/platform.ts";

test("null in an optional field counts as left out, unless it means something", async () => {
  const server = await startPlatform({ WHATSAPP_API_URL: "http://127.0.0.1:9" });
  const { admin } = server;
  const own = `/workspaces/${await server.create()}`;
  async function add(path, fields, nulls) {
    const { status, body } = await admin.post(path, {
      ...fields,
      ...Object.fromEntries(nulls.map((key) => [key, null])),
    });
    expect([path, status, body.error]).toEqual([path, 201, undefined]);
    return `${path}/${body.id}`;
  }
  const read = async (path) => (await admin.get(path)).body;

  const schedule = await add(`${own}/schedules`, { cron_expr: "@daily", prompt: "Go" }, [
    "name",
    "timezone",
    "enabled",
  ]);
  await admin.patch(schedule, { name: "Named", prompt: null, enabled: null });
  expect(await read(`${own}/schedules`)).toMatchObject([
    { name: "Named", prompt: "Go", timezone: "UTC", enabled: true },
  ]);
  expect((await admin.post(`${own}/schedules`, { cron_expr: "@daily", prompt: null })).body.error).toBe(
    "prompt is required",
  );

  const config = { access_token: "token", phone_number_id: "1", app_secret: "secret", verify_token: "verify" };
  const channel = await add(`${own}/channels`, { type: "whatsapp", config, channel_budget: 5 }, [
    "allowed_users",
    "enabled",
  ]);
  await admin.patch(channel, { allowed_users: ["15550100123"] });
  await admin.patch(channel, { config: null, allowed_users: null, channel_budget: null });
  expect(await read(`${own}/channels`)).toMatchObject([
    { enabled: true, allowed_users: ["15550100123"], channel_budget: null },
  ]);

  await add("/instructions", { scope: "global", title: "T", content: "C" }, ["priority", "enabled"]);
  await add(`${own}/checkpoints`, { workflow_id: "w", step_name: "s" }, ["step_index", "payload"]);
  expect(await read(`${own}/checkpoints/latest`)).toMatchObject({ step_index: 0, payload: null });
  await add("/org/import", { template: { name: "O", workspaces: [{ name: "A" }] } }, ["files", "env"]);
});
