import { expect, test } from "bun:test";
import { startPlatform } from "../../../test/support/platform.ts";

test("steps are saved by name, listed furthest first, and deleted by workflow", async () => {
  const { workspace } = await startPlatform();
  const [worker, other] = [await workspace(), await workspace()];
  const path = `/workspaces/${worker.id}/checkpoints`;
  const flow = `${path}/${encodeURIComponent("nightly/é 1")}`;
  const save = (step_name, fields) => worker.post(path, { workflow_id: "nightly/é 1", step_name, ...fields });
  expect((await worker.get(`${path}/latest`)).status).toBe(404);

  const first = await save("fetch");
  expect(first).toMatchObject({ status: 201, body: { workspace_id: worker.id, step_name: "fetch" } });
  await save("build", { step_index: 2, payload: [1, "two"] });
  await save("fetch", { workflow_id: "another" });
  await save("fetch", { step_index: 1, payload: { pages: 3 } });
  expect((await worker.get(`${path}/latest`)).body).toMatchObject({ id: first.body.id, payload: { pages: 3 } });
  expect((await worker.get(flow)).body).toMatchObject([{ payload: [1, "two"] }, { step_name: "fetch", step_index: 1 }]);
  expect((await other.get(`/workspaces/${other.id}/checkpoints/another`)).status).toBe(404);

  expect((await worker.delete(flow)).body).toEqual({ deleted: 2, workflow_id: "nightly/é 1" });
  expect((await worker.delete(flow)).status).toBe(404);
  expect((await worker.get(`${path}/latest`)).body).toMatchObject({ workflow_id: "another", payload: null });
  expect((await save("")).body.error).toBe("step_name must not be empty");
  expect((await save("x", { workflow_id: "latest" })).status).toBe(400);
});

test("a payload's numbers keep every digit", async () => {
  const { url, workspace } = await startPlatform();
  const worker = await workspace();
  const path = `/workspaces/${worker.id}/checkpoints`;
  const payload = '"payload":{"since_id":1234567890123456789}';
  await worker.post(path, `{"workflow_id":"feed","step_name":"fetch",${payload}}`);
  for (const which of ["latest", "feed"]) {
    const response = await fetch(`${url}${path}/${which}`, { headers: { authorization: `Bearer ${worker.token}` } });
    expect(await response.text()).toContain(payload);
  }
  for (const body of ["", "{", "[]"]) expect((await worker.post(path, body)).status).toBe(400);
});
