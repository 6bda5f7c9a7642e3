import { expect, test } from "bun:test";
import { afterTest } from "../../test/support/cleanup.ts";
import { clientFor } from "./client.ts";

test("a name stays one segment of its own route, and dots are never sent", async () => {
  const asked = [];
  const echo = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      asked.push(`${request.method} ${request.url.slice(echo.url.origin.length)} ${await request.text()}`.trim());
      return Response.json({});
    },
  });
  afterTest(() => echo.stop(true));
  const workspace = clientFor(echo.url.origin).workspaces({ id: "w" });

  for (const name of ["", ".", ".."]) {
    await expect(workspace.plugins({ name }).delete()).rejects.toThrow("a name must not be");
  }
  await expect(workspace.files[".."].delete()).rejects.toThrow("a name must not be");
  for (const name of ["../..", "a?b#c", "%2e%2e", "..\\x", "delete"]) await workspace.plugins({ name }).delete();
  await workspace.memory.post({ key: "a/b" });
  expect(asked).toEqual([
    ...["..%2F..", "a%3Fb%23c", "%252e%252e", "..%5Cx", "delete"].map((name) => `DELETE /workspaces/w/plugins/${name}`),
    'POST /workspaces/w/memory {"key":"a/b"}',
  ]);
  expect(workspace.schedules({ scheduleId: "a/b" })["~path"]).toBe("/workspaces/w/schedules/a%2Fb");
});
