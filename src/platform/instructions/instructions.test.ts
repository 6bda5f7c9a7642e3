import { expect, test } from "bun:test";
import { startPlatform } from "../../../test/support/platform.ts";

test("a workspace gets the enabled instructions that apply, global first and by priority", async () => {
  const { admin, app, workspace } = await startPlatform();
  const [worker, other] = [await workspace(), await workspace()];
  const changes = [];
  app.events.on(["SETTINGS_UPDATED"], ({ payload }) => changes.push(payload.section));
  const resolved = async () => (await worker.get(`/workspaces/${worker.id}/instructions/resolve`)).body.instructions;
  const add = async (title, priority, target) => {
    const scope = target ? { scope: "workspace", scope_target: target.id } : { scope: "global" };
    return `/instructions/${(await admin.post("/instructions", { ...scope, title, content: "Do.", priority })).body.id}`;
  };
  expect(await resolved()).toBe("");
  const own = await add("Own\n## rule", 9, worker);
  const low = await add("Low");
  await add("High", 5);
  await add("Theirs", 0, other);
  const global = "## Rules for every agent\n\n### High\n\nDo.";
  expect(await resolved()).toBe(`${global}\n\n### Low\n\nDo.\n\n## Rules for this workspace\n\n### Own ## rule\n\nDo.`);

  expect((await admin.put(low, { enabled: false })).body).toEqual({ status: "updated" });
  expect((await admin.delete(own)).body).toEqual({ status: "deleted" });
  expect(await resolved()).toBe(global);
  expect(changes).toEqual(Array(6).fill("instructions"));

  const titles = async (query) => (await admin.get(`/instructions?${query}`)).body.map(({ title }) => title);
  expect(await titles("scope=global")).toEqual(["High", "Low"]);
  expect(await titles(`workspace_id=${other.id}`)).toEqual(["High", "Theirs"]);
  await admin.delete(`/workspaces/${other.id}`);
  expect(await titles("")).toEqual(["High", "Low"]);
});

test("a bad instruction is refused with its cause", async () => {
  const { admin, create } = await startPlatform();
  for (const [fields, status, cause] of [
    [{ scope: "team" }, 400, "scope must be one of global, workspace"],
    [{ scope: "workspace" }, 400, "scope_target is required"],
    [{ scope_target: await create() }, 400, "scope_target is only for"],
    [{ scope: "workspace", scope_target: crypto.randomUUID() }, 404, "workspace not found"],
    [{ title: " " }, 400, "title must not be empty"],
    [{ content: "x".repeat(8193) }, 400, "8192"],
  ]) {
    const answer = await admin.post("/instructions", { scope: "global", title: "T", content: "C", ...fields });
    expect(answer).toMatchObject({ status, body: { error: expect.stringContaining(cause) } });
  }
  expect((await admin.get("/instructions")).body).toEqual([]);
  expect((await admin.put("/instructions/none", { title: "T" })).status).toBe(404);
});
