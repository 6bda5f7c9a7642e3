import { expect, test } from "bun:test";
import { startPlatform } from "./support/platform.ts";

test("each change to a list that the canvas shows is announced once, and a refused one is not", async () => {
  const server = await startPlatform();
  const { admin } = server;
  const id = await server.create({ name: "Desk" });
  const told = [];
  server.app.events.on(["LIST_UPDATED"], ({ workspace_id, payload }) => told.push([workspace_id, payload]));
  async function expectTold(owner, list, request) {
    const { body } = await request;
    expect(told.splice(0)).toEqual([[owner, { list }]]);
    return body;
  }

  const own = `/workspaces/${id}`;
  for (const [owner, list, addAt, fields, removeAt = addAt] of [
    [id, "memory", `${own}/memory`, { key: "k", value: 1 }],
    [id, "memories", `${own}/memories`, { content: "tea", scope: "LOCAL" }],
    [id, "schedules", `${own}/schedules`, { cron_expr: "@daily", prompt: "Report" }],
    [null, "templates", "/templates/import", { name: "T", files: { "a.md": "a" } }, "/templates"],
    [null, "org_tokens", "/org/tokens", { name: "CI" }],
  ]) {
    const added = await expectTold(owner, list, admin.post(addAt, fields));
    const path = `${removeAt}/${added.id ?? added.key}`;
    if (list === "schedules") await expectTold(owner, list, admin.patch(path, { enabled: false }));
    await expectTold(owner, list, admin.delete(path));
    await admin.delete(path);
    expect(told).toEqual([]);
  }

  const backup = [{ workspace_name: "Desk", content: "coffee", scope: "TEAM" }];
  await expectTold(null, "memories", admin.post("/admin/memories/import", backup));
  await admin.post("/admin/memories/import", backup);
  expect(told).toEqual([]);
  expect((await server.app.events.recent()).map(({ event_type }) => event_type)).not.toContain("LIST_UPDATED");
});
