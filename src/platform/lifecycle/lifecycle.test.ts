import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { joinAs, linkAs } from "../../../test/support/agents.ts";
import { tempDir } from "../../../test/support/cleanup.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startModelServer } from "../../../test/support/model-server.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { until } from "../../../test/support/wait.ts";
import { createProcessBackend } from "../../infra/launchers/process.ts";
import { selfCommand } from "../../infra/self.ts";

/** The real process backend, with a shell script in the place of some agents. */
async function withScript(script, env = {}) {
  const root = tempDir();
  const standIn = `[ -e "$PWD/../scripted" ] || exec "$@"; ${script}`;
  const backend = createProcessBackend({ root, command: ["/bin/sh", "-c", standIn, "sh", ...selfCommand()] });
  const server = await startPlatform(env, { backend });
  async function scripted() {
    const id = crypto.randomUUID();
    await Bun.write(join(root, id, "scripted"), "");
    await server.app.db.write((tx) => server.app.workspaces.insert(tx, { id, name: "Scripted" }));
    return id;
  }
  return { server, backend, root, scripted };
}

async function withAgents() {
  const model = startModelServer(({ messages }) => `turn ${messages.filter(({ role }) => role === "user").length}`);
  return { model, server: await startPlatform({ MOLECULE_PROVISIONER: "process", ...model.env("openai") }) };
}

const launches = (server, id) =>
  server.logs.filter((line) => line.startsWith("evt: provision.start") && line.includes(id));
const running = async (server) => (await server.app.backend.list()).map(({ workspaceId }) => workspaceId);

test("an agent that crashes at every start is retried with backoff, then fails with its log; others are unaffected", async () => {
  const { server, root, scripted } = await withScript("echo 'cannot open the door' >&2; exit 3");
  const healthy = await server.create();
  await server.untilStatus(healthy, "online");
  const id = await scripted();
  const waiting = server.admin.post(`/workspaces/${id}/a2a`, message("hello"));

  for (const [crashes, backoffMs] of [500, 1000, 2000, 4000].entries()) {
    await until(() => server.logs.filter((line) => line.includes("an agent ended")).length > crashes);
    if (backoffMs === 4000) {
      await server.app.loops.tick("reconciler");
      expect(launches(server, id)).toHaveLength(4);
    }
    server.clock.advance(backoffMs);
  }
  const failed = await server.untilStatus(id, "failed");
  expect(failed.last_sample_error).toMatch(/5 times in a row, last with exit status 3\n\n.*cannot open the door/s);
  expect(await waiting).toMatchObject({ status: 503, body: { status: "failed" } });
  expect((await server.admin.get(`/workspaces/${id}/console`)).body.output).toBe("cannot open the door\n".repeat(5));
  expect([launches(server, id).length, launches(server, healthy).length]).toEqual([5, 1]);
  expect((await server.read(healthy)).status).toBe("online");

  await Bun.file(join(root, id, "scripted")).delete();
  await server.admin.post(`/workspaces/${id}/restart`);
  expect((await server.untilStatus(id, "online")).last_sample_error).toBe("");
});

test("an agent that never comes online fails at the time limit, or when its bootstrap reports it", async () => {
  const { server, scripted } = await withScript("exec /bin/sleep 600", { PROVISION_TIMEOUT_SECONDS: "90" });
  const [slow, reported] = [await scripted(), await scripted()];
  await until(async () => (await running(server)).length === 2);

  const report = () =>
    server.admin.post(`/admin/workspaces/${reported}/bootstrap-failed`, {
      error: " ",
      log_tail: `${"é".repeat(5000)}end`,
    });
  expect([(await report()).body, (await report()).body]).toEqual([{ ok: true }, { ok: true, no_change: true }]);
  const { last_sample_error } = await server.read(reported);
  expect(last_sample_error).toMatch(/^the agent failed to start\n\né+end$/);
  expect(Buffer.byteLength(last_sample_error)).toBeLessThanOrEqual(8192);

  server.clock.advance(90_000);
  await server.app.loops.tick("reconciler");
  await server.untilStatus(slow, "failed");
  expect((await server.admin.get(`/events/${slow}`)).body[0].payload).toMatchObject({
    source: "provision_timeout_sweep",
    timeout_secs: 90,
  });
  await until(async () => (await running(server)).length === 0);
});

test("a workspace that cannot run fails with the reason, and nothing is launched", async () => {
  const { server } = await withScript("");
  const unknown = await server.create({ runtime: "cobol" });
  const files = new Map([["config.yaml", Buffer.from("runtime_config:\n  required_env: [CRM_KEY]")]]);
  const needy = (await server.app.db.write((tx) => server.app.workspaces.insert(tx, { name: "Needy", files }))).id;
  expect((await server.untilStatus(unknown, "failed")).last_sample_error).toContain("it knows builtin, external");
  expect((await server.untilStatus(needy, "failed")).last_sample_error).toContain("CRM_KEY");
  expect((await server.admin.get(`/events/${needy}`)).body[0].payload.missing).toEqual(["CRM_KEY"]);
  expect(await running(server)).toEqual([]);
});

test("a restart replaces the process and its token, keeps the conversation unless reset, and tells the agent", async () => {
  const { server, model } = await withAgents();
  const id = await server.create({ secrets: { CRM_KEY: "never-shown" } });
  const tokens = async () => (await server.admin.get(`/workspaces/${id}/tokens`)).body.tokens.map((token) => token.id);
  expect(await server.ask(id, "one")).toBe("turn 1");
  const [before] = await tokens();

  const restarts = await Promise.all([1, 2, 3].map(() => server.admin.post(`/workspaces/${id}/restart`)));
  expect(restarts[0].body).toEqual({ status: "provisioning", config_dir: "existing-volume", reset_session: false });
  expect(await server.ask(id, "two")).toBe("turn 2");
  expect(await tokens()).toEqual([expect.not.stringContaining(before)]);
  expect(await running(server)).toEqual([id]);
  expect(server.logs).toContain(`evt: restart.pre_stop {"workspace_id":"${id}","backend":"process"}\n`);

  const notice = await until(() => model.requests.find(({ last }) => last.text.includes("was restarted")));
  expect([notice.last.text.includes("CRM_KEY"), JSON.stringify(model.requests).includes("never-shown")]).toEqual([
    true,
    false,
  ]);
  await server.admin.post(`/workspaces/${id}/restart?reset=true`);
  expect(await server.ask(id, "three")).toBe("turn 1");
  expect((await server.admin.get(`/workspaces/${id}/activity`)).body).toHaveLength(3);
});

test("pause and resume cover the team, and deleting stops the agents and erases their files", async () => {
  const { server } = await withAgents();
  const lead = await server.create({ name: "Lead" });
  const member = await server.create({ parent_id: lead });
  const remote = await joinAs(server, { parent_id: member });
  const post = (id, action) => server.admin.post(`/workspaces/${id}/${action}`);
  await server.untilStatus(member, "online");

  expect((await post(lead, "pause")).body).toEqual({ status: "paused", paused_count: 3 });
  expect(await running(server)).toEqual([]);
  expect((await post(lead, "pause")).status).toBe(404);
  for (const action of ["resume", "restart"]) {
    expect(await post(member, action)).toMatchObject({
      status: 409,
      body: { error: expect.stringContaining('"Lead"') },
    });
  }
  expect((await post(lead, "resume")).body).toEqual({ status: "provisioning", resumed_count: 3 });
  expect(await server.ask(member, "back?")).toBe("turn 1");
  expect([(await post(remote.id, "restart")).body, (await post(remote.id, "hibernate")).status]).toEqual([
    { status: "noop" },
    409,
  ]);

  const folder = join(server.storage.MOLECULE_DATA_DIR, "workspaces", member);
  expect(existsSync(folder)).toBe(true);
  await server.admin.delete(`/workspaces/${lead}?confirm=true`);
  expect([await running(server), existsSync(folder)]).toEqual([[], false]);
});

test("an idle workspace hibernates, and a message wakes it and is answered", async () => {
  const { server } = await withAgents();
  const id = await server.create();
  await server.admin.patch(`/workspaces/${id}`, { hibernation_idle_minutes: 1 });
  await server.ask(id, "one");
  await until(async () => (await server.read(id)).active_tasks === 0);
  const statusAfter = async (seconds) => {
    const advanced = server.app.loops.tick("hibernation");
    server.clock.advance(seconds * 1000);
    await advanced;
    return (await server.read(id)).status;
  };
  expect(await statusAfter(40)).toBe("online");
  await server.admin.post("/registry/heartbeat", { workspace_id: id });
  expect(await statusAfter(21)).toBe("hibernated");
  await until(async () => (await running(server)).length === 0);
  expect(await server.ask(id, "two")).toBe("turn 2");
});

test("a busy workspace hibernates only by force; with no provisioner nothing restarts", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const own = `/workspaces/${workspace.id}`;
  expect((await workspace.post(`${own}/hibernate`)).status).toBe(404);
  const agent = await linkAs(workspace);
  const id = await submit(server.admin, workspace.id, "job");
  await agent.nextTask();
  expect(await workspace.post(`${own}/hibernate`)).toMatchObject({ status: 409, body: { active_tasks: 1 } });
  expect((await workspace.post(`${own}/hibernate?force=true`)).body).toEqual({ status: "hibernated" });
  await untilState(server, id, "submitted");

  expect((await workspace.post(`${own}/restart`)).body).toEqual({ error: "provisioner not available" });
  expect((await workspace.post(`${own}/restart`, { template: "x" })).status).toBe(403);
});

test("the initial prompt waits for a model, and is sent once ever", async () => {
  const model = startModelServer(() => "ready");
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process" });
  const files = new Map([["config.yaml", Buffer.from("initial_prompt: Read the handbook.")]]);
  const { id } = await server.app.db.write((tx) => server.app.workspaces.insert(tx, { name: "New", files }));
  const initial = async (on) => (await on.admin.get(`/tasks?source=${id}`)).body.tasks;
  await expect(server.ask(id, "hello")).rejects.toThrow("model");
  expect(await initial(server)).toEqual([]);

  const {
    OPENAI_BASE_URL: base_url,
    OPENAI_API_KEY: api_key,
    MOLECULE_DEFAULT_MODEL: default_model,
  } = model.env("openai");
  await server.admin.put("/settings/providers/openai", { kind: "openai", base_url, api_key });
  await server.admin.put("/settings/models", { default_model });
  await until(async () => (await initial(server))[0]?.state === "completed");
  await server.stop();

  const again = await startPlatform({ MOLECULE_PROVISIONER: "process" }, { storage: server.storage });
  await again.ask(id, "hello");
  expect(await initial(again)).toMatchObject([
    { message: "Read the handbook.", message_id: expect.stringMatching(/^initial-/) },
  ]);
});

test("a paused workspace cannot start itself, and a new member of its team starts paused", async () => {
  const { server } = await withScript("");
  const lead = await server.workspace();
  await server.admin.post(`/workspaces/${lead.id}/pause`);
  expect((await lead.post(`/workspaces/${lead.id}/restart`)).status).toBe(409);
  const { id: member, status } = (await server.admin.post("/workspaces", { name: "New", parent_id: lead.id })).body;
  expect(status).toBe("provisioning");
  await server.app.loops.tick("reconciler");
  expect([(await server.read(member)).status, await running(server)]).toEqual(["paused", []]);
  await server.admin.post(`/workspaces/${lead.id}/resume`);
  await server.untilStatus(member, "online");
});
