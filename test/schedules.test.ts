import { expect, test } from "bun:test";
import { joinAs, linkAs, startPushAgent, textOf } from "./support/agents.ts";
import { submit } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const YEARLY = "0 0 1 1 *";

/** A server whose clock stands at `time`, and can be moved. */
async function startAt(time = "2031-06-02T08:00Z", storage = undefined) {
  const platform = await startPlatform({}, { storage, startedLaterMs: Date.parse(time) - Date.now() });
  const path = (workspace) => `/workspaces/${workspace.id}/schedules`;
  const list = async (workspace) => (await platform.admin.get(path(workspace))).body;
  const tick = () => platform.app.loops.tick("scheduler");
  const jump = (to) => platform.clock.advance(Date.parse(to) - platform.clock.now());
  return {
    ...platform,
    path,
    list,
    tick,
    jump,
    async add(workspace, fields) {
      const { status, body } = await platform.admin.post(path(workspace), { prompt: "Report", ...fields });
      expect(status).toBe(201);
      return { ...body, path: `${path(workspace)}/${body.id}` };
    },
    /** An agent beats first, so that the jump does not make it count as gone. */
    async reach(to, beat) {
      jump(to);
      await beat?.();
      await tick();
    },
    afterRuns: (workspace, count) =>
      until(async () => (await list(workspace)).find(({ run_count }) => run_count === count), `${count} runs`),
    tasks: async (workspace) => (await platform.admin.get(`/tasks?workspace_id=${workspace.id}`)).body.tasks,
    events: async (workspace, name) =>
      (await platform.app.events.recent(workspace.id)).filter(({ event_type }) => event_type === name),
  };
}

async function pushing(server, respond) {
  const agent = startPushAgent(respond);
  return { ...(await joinAs(server, { url: agent.url })), requests: agent.requests };
}

test("a due schedule sends its prompt once, and its outcome is recorded everywhere", async () => {
  const server = await startAt();
  const worker = await pushing(server);
  const fields = { name: "Morning", cron_expr: "0 11 * * *", timezone: "Europe/Berlin", prompt: "Read\r\nthe news" };
  const schedule = await server.add(worker, fields);
  expect(schedule).toMatchObject({ status: "created", next_run_at: "2031-06-02T09:00:00.000Z" });

  await server.reach("2031-06-02T08:59Z");
  expect(await server.tasks(worker)).toEqual([]);
  await server.reach("2031-06-05T10:00Z");
  expect(await server.afterRuns(worker, 1)).toMatchObject({
    last_status: "ok",
    next_run_at: "2031-06-06T09:00:00.000Z",
    source: "runtime",
  });
  await server.tick();
  expect(worker.requests.map(({ envelope }) => envelope.params.message)).toMatchObject([
    { messageId: expect.stringMatching(/^cron-/), parts: [{ text: "Read\nthe news" }] },
  ]);

  const request = { schedule_id: schedule.id, schedule_name: "Morning", cron_expr: "0 11 * * *" };
  const [task] = await server.tasks(worker);
  expect((await worker.get(`${schedule.path}/history`)).body).toMatchObject([
    { status: "ok", request, task_id: task.id, duration_ms: expect.any(Number) },
  ]);
  expect((await worker.get(`/workspaces/${worker.id}/activity?type=cron_run`)).body).toMatchObject([
    { request_body: request },
  ]);
  expect(await server.events(worker, "CRON_EXECUTED")).toMatchObject([{ payload: { status: "ok" } }]);
});

test("editing a daily schedule in the evening, or just as it falls due, skips no day and doubles no run", async () => {
  const server = await startAt("2031-06-02T12:00Z");
  const worker = await pushing(server);
  const { path } = await server.add(worker, { cron_expr: "0 9 * * *", timezone: "America/Los_Angeles" });
  await server.reach("2031-06-02T16:00:01Z");
  await server.afterRuns(worker, 1);

  // In UTC it is the next day already.
  server.jump("2031-06-03T04:00Z");
  await worker.patch(path, { prompt: "Edited", cron_expr: "0 9 * * *" });
  await server.tick();
  expect(await server.list(worker)).toMatchObject([{ next_run_at: "2031-06-03T16:00:00.000Z", run_count: 1 }]);

  server.jump("2031-06-03T16:00:01Z");
  await worker.patch(path, { name: "Renamed" });
  await server.tick();
  expect((await server.afterRuns(worker, 2)).next_run_at).toBe("2031-06-04T16:00:00.000Z");
  expect((await server.tasks(worker)).map((task) => task.message)).toEqual(["Edited", "Report"]);
});

test.each([
  ["02:30 on the spring night", "30 2 * * *", "2031-03-09", "07:00", "2031-03-10T06:30"],
  ["01:30 on the autumn night", "30 1 * * *", "2031-11-02", "05:30", "2031-11-03T06:30"],
])("%s runs once, even if it is edited all night", async (_, cron_expr, day, ranAt, next) => {
  const server = await startAt(`${day}T04:00Z`);
  const worker = await joinAs(server);
  const { path } = await server.add(worker, { cron_expr, timezone: "America/New_York" });
  for (const time of ["05:00", "05:30", "06:00", "06:30", "07:00", "07:30", "08:00"]) {
    await server.reach(`${day}T${time}:01Z`);
    await worker.patch(path, { cron_expr });
  }
  expect((await server.tasks(worker)).map((task) => task.created_at.slice(11, 16))).toEqual([ranAt]);
  expect(await server.list(worker)).toMatchObject([{ run_count: 1, next_run_at: `${next}:00.000Z` }]);
});

test("a run that a restart interrupts is finished and recorded once", async () => {
  const first = await startAt();
  const worker = await first.workspace();
  const link = await linkAs(worker);
  await first.add(worker, { cron_expr: "1 8 * * *" });
  await first.reach("2031-06-02T08:01:00Z");
  const task = await link.nextTask();
  await first.stop();

  const second = await startAt("2031-06-02T08:01:30Z", first.storage);
  await second.tick();
  const again = await linkAs({ id: worker.id, ...second.as(worker.token) });
  expect((await again.nextTask()).id).toBe(task.id);
  again.answer(task, "Done");
  expect((await second.afterRuns(worker, 1)).last_status).toBe("ok");
  expect(await second.tasks(worker)).toHaveLength(1);
});

test("errors, empty replies and silence each show in the status", async () => {
  const server = await startAt();
  const replies = [
    { error: { code: -1, message: "out of coffee" } },
    "",
    { result: {} },
    "(no response generated)",
    "Hi",
  ];
  const worker = await pushing(server, () => replies.shift() ?? new Promise(() => {}));
  const { path } = await server.add(worker, { cron_expr: YEARLY });
  for (let count = 1; count <= 5; count++) {
    expect((await worker.post(`${path}/run`)).body).toMatchObject({ status: "fired", prompt: "Report" });
    await server.afterRuns(worker, count);
  }
  await worker.post(`${path}/run`);
  server.jump("2031-06-02T08:06Z");
  expect((await server.afterRuns(worker, 6)).last_error).toStartWith("no answer within 300 s");
  const history = (await worker.get(`${path}/history`)).body.reverse();
  expect(history.map(({ status }) => status)).toEqual(["error", "ok", "ok", "stale", "ok", "error"]);
  expect(history[0].error_detail).toBe("out of coffee");
});

test("a poll agent's run shows as queued until it answers, and counts once", async () => {
  const server = await startAt();
  const worker = await joinAs(server);
  const { path } = await server.add(worker, { cron_expr: YEARLY });
  const run = async () => (await worker.post(`${path}/run`)).body.task_id;
  const [first, second] = [await run(), await run()];
  const history = async () => (await worker.get(`${path}/history`)).body.map(({ status, queued }) => [status, queued]);
  const waiting = { last_status: "ok", queued: true, run_count: 2 };
  expect(await server.list(worker)).toMatchObject([waiting]);

  await worker.post(`/tasks/${first}/reply`, { text: "Done" });
  expect(await history()).toEqual([
    ["ok", true],
    ["ok", false],
  ]);
  expect(await server.list(worker)).toMatchObject([waiting]);

  server.clock.advance(400_000);
  await worker.post(`/tasks/${second}/reply`, { error: "out of coffee" });
  expect(await history()).toEqual([
    ["error", false],
    ["ok", false],
  ]);
  expect(await server.list(worker)).toMatchObject([
    { last_status: "error", last_error: "out of coffee", queued: false, run_count: 2 },
  ]);
  expect(await server.events(worker, "CRON_EXECUTED")).toMatchObject(Array(2).fill({ payload: { status: "ok" } }));
});

test("a busy workspace is waited for, and after two minutes skipped; a stuck count is reset", async () => {
  const server = await startAt();
  const worker = await pushing(server);
  const busy = () => worker.beat({ active_tasks: 1 });
  await busy();
  await server.add(worker, { cron_expr: "1,4,20 8 * * *" });
  await server.reach("2031-06-02T08:01:00Z", busy);
  expect(worker.requests).toEqual([]);
  await server.reach("2031-06-02T08:01:15Z", () => worker.beat({ active_tasks: 0 }));
  await server.afterRuns(worker, 1);

  await busy();
  await server.reach("2031-06-02T08:04:00Z", busy);
  await server.reach("2031-06-02T08:06:05Z", busy);
  expect(await server.list(worker)).toMatchObject([{ last_status: "skipped", run_count: 2 }]);
  expect((await server.events(worker, "CRON_SKIPPED"))[0].payload.reason).toContain("busy");

  await server.reach("2031-06-02T08:20:00Z", busy);
  expect((await server.afterRuns(worker, 3)).last_status).toBe("ok");
});

test("ten run at once, and the eleventh starts when one ends", async () => {
  const server = await startAt();
  const waiting = [];
  const worker = await pushing(server, () => new Promise((resolve) => waiting.push(resolve)));
  for (let count = 0; count < 40; count++) await server.add(worker, { cron_expr: "1 8 * * *" });
  await server.reach("2031-06-02T08:01Z");
  await server.tick();
  expect(await server.tasks(worker)).toHaveLength(10);
  await until(() => waiting.length === 10);
  waiting[3]("Done");
  await until(() => waiting.length === 11);
});

test("paused, removed, self-scheduling and disabled ones do not fire, and a refusal is an error", async () => {
  const server = await startAt();
  const [paused, removed, native, disabled] = await Promise.all([1, 2, 3, 4].map(() => joinAs(server)));
  const broke = await joinAs(server, { budget_limit: 0 });
  const all = [paused, removed, native, disabled, broke];
  for (const one of all) await server.add(one, { cron_expr: "1 8 * * *", enabled: one !== disabled });
  await server.admin.post(`/workspaces/${paused.id}/pause`);
  await server.admin.delete(`/workspaces/${removed.id}`);
  await native.beat({ runtime_metadata: { capabilities: { scheduler: true } } });
  await server.reach("2031-06-02T08:01Z");

  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);
  const next_run_at = "2031-06-03T08:01:00.000Z";
  for (const one of [paused, native]) expect(await server.list(one)).toMatchObject([{ run_count: 0, next_run_at }]);
  const last_error = expect.stringMatching(/^workspace budget limit exceeded: .* has spent \$0.00 of \$0.00/);
  expect(await server.list(broke)).toMatchObject([{ last_error, next_run_at }]);
  const health = async () => (await server.admin.get("/admin/schedules/health")).body;
  expect(await health()).toMatchObject([{ workspace_id: broke.id, status: "ok", stale_threshold_seconds: 172_800 }]);
  await server.app.loops.stop();
  server.jump("2031-06-05T08:00Z");
  expect(await health()).toMatchObject([{ status: "stale" }]);
});

test("bad input is refused with its cause, and changes nothing", async () => {
  const server = await startAt();
  const [worker, other] = [await server.workspace(), await server.workspace()];
  await server.add(worker, { name: "Taken", cron_expr: YEARLY });
  const { id, path } = await server.add(worker, { cron_expr: YEARLY });
  const before = await server.list(worker);
  for (const [fields, status, cause] of [
    [{ cron_expr: "every day" }, 400, "five fields"],
    [{ timezone: "Berlin" }, 400, "invalid timezone"],
    [{ prompt: " \r\n" }, 400, "prompt must not be empty"],
    [{ name: "Taken" }, 409, "already has a schedule named"],
  ]) {
    const refusal = { status, body: { error: expect.stringContaining(cause) } };
    expect(await worker.post(server.path(worker), { cron_expr: YEARLY, prompt: "x", ...fields })).toMatchObject(
      refusal,
    );
    expect(await worker.patch(path, fields)).toMatchObject(refusal);
  }
  expect((await other.delete(`${server.path(other)}/${id}`)).status).toBe(404);
  expect(await server.list(worker)).toEqual(before);
  expect((await worker.delete(path)).body).toEqual({ status: "deleted" });
  expect(await server.list(worker)).toHaveLength(1);
});

test("a peer sees a schedule's health but not its prompt, and an outsider nothing", async () => {
  const server = await startAt();
  const [worker, peer] = [await joinAs(server), await joinAs(server)];
  const outsider = await joinAs(server, { parent_id: peer.id });
  await server.add(worker, { name: "Daily", cron_expr: YEARLY });
  const [seen] = (await peer.get(`${server.path(worker)}/health`)).body;
  expect(seen).toMatchObject({ name: "Daily", enabled: true, last_status: "" });
  expect(seen).not.toHaveProperty("prompt");
  expect((await outsider.get(`${server.path(worker)}/health`)).status).toBe(403);
});

test("a template updates its own schedules, keeps their history, and leaves the others alone", async () => {
  const server = await startAt();
  const worker = await joinAs(server);
  await server.add(worker, { name: "Mine", cron_expr: YEARLY });
  const apply = (name, prompt) =>
    server.app.db.write((tx) =>
      server.app.schedules.applyTemplate(tx, worker.id, { name, prompt, cron_expr: YEARLY, timezone: "UTC" }),
    );
  await apply("Theirs", "Old");
  const path = `${server.path(worker)}/${(await server.list(worker))[1].id}`;
  for (let count = 0; count < 22; count++) await worker.post(`${path}/run`);
  for (const name of ["Mine", "Theirs", "", ""]) await apply(name, "New");
  expect(await server.list(worker)).toMatchObject([
    { name: "Mine", prompt: "Report", source: "runtime" },
    { name: "Theirs", prompt: "New", source: "template", run_count: 22 },
    { name: "", prompt: "New" },
  ]);
  expect(await server.app.db.read.selectFrom("schedule_runs").select("id").execute()).toHaveLength(20);
});

test("for ten seconds after run-now, a manual-cron message with the same prompt joins that run", async () => {
  const server = await startAt();
  const worker = await joinAs(server);
  const { path } = await server.add(worker, { cron_expr: YEARLY });
  const { task_id } = (await server.admin.post(`${path}/run`)).body;
  const joined = (text, messageId) => submit(server.admin, worker.id, text, { messageId });
  expect(await joined("Report", "manual-cron-1")).toBe(task_id);
  expect(await joined("Other", "manual-cron-1")).not.toBe(task_id);
  expect(await joined("Report", "chat-1")).not.toBe(task_id);
  server.clock.advance(10_000);
  await server.app.loops.tick("alarms");
  expect(await joined("Report", "manual-cron-1")).not.toBe(task_id);
});

async function startIdler(files, fields) {
  const server = await startAt();
  const worker = await server.workspace(fields);
  const configure = (given) => {
    const folder = new Map(Object.entries(given).map(([path, text]) => [path, Buffer.from(text)]));
    return server.app.db.write((tx) => server.app.workspaces.folders.write(tx, worker.id, folder));
  };
  await configure(files);
  const link = await linkAs(worker);
  async function connectModel() {
    await server.admin.put("/settings/providers/local", { kind: "openai", base_url: startPushAgent().url });
    await server.admin.put("/settings/models", { default_model: "local:small" });
  }
  /** Gives the number of tasks so far. */
  async function pass(seconds) {
    server.clock.advance(seconds * 1000);
    await server.app.db.write((tx) =>
      server.app.workspaces.set(tx, worker.id, { last_heartbeat_at: new Date(server.clock.now()).toISOString() }),
    );
    await server.app.loops.tick("idle-prompts");
    return (await server.tasks(worker)).length;
  }
  async function finish(task, outcome = { type: "done", result: "Done" }) {
    link.send({ task_id: task.id, ...outcome });
    await link.released(task);
  }
  return { server, worker, link, configure, connectModel, pass, finish };
}

test("an idle prompt comes after each interval without a task, and follows the config", async () => {
  const { server, worker, link, configure, connectModel, pass, finish } = await startIdler({
    "config.yaml": "idle_prompt_file: idle.md\nidle_interval_seconds: 40",
    "idle.md": "\uFEFFLook for work\n",
  });
  await connectModel();
  expect(await pass(20)).toBe(0);
  expect(await pass(21)).toBe(1);
  const idle = await link.nextTask();
  expect([textOf(idle), idle.message.messageId.slice(0, 5)]).toEqual(["Look for work", "idle-"]);
  await finish(idle);

  await submit(server.admin, worker.id, "A long job");
  const job = await link.nextTask();
  expect(await pass(45)).toBe(2);
  await pass(20);
  await finish(job);
  expect(await pass(25)).toBe(2);
  await configure({ "config.yaml": "idle_prompt: Inline\nidle_prompt_file: idle.md\nidle_interval_seconds: 40" });
  expect(await pass(16)).toBe(3);
  const inline = await link.nextTask();
  expect(textOf(inline)).toBe("Inline");
  await finish(inline);
  await configure({ "config.yaml": "{}" });
  expect(await pass(45)).toBe(3);
});

const IDLING = { "config.yaml": "idle_prompt: Tidy up\nidle_interval_seconds: 30" };

test("an idle prompt waits in silence for a model and for a budget", async () => {
  const { server, worker, connectModel, pass } = await startIdler(IDLING);
  const limit = (token_limit) => server.admin.patch(`/workspaces/${worker.id}/budget`, { token_limit });
  expect(await pass(31)).toBe(0);
  await limit(0);
  await connectModel();
  expect(await pass(31)).toBe(0);
  await limit(null);
  expect(await pass(31)).toBe(1);
  expect(server.logs.filter((line) => /warn|error/i.test(line))).toEqual([]);
});

test("without a model, an agent that may have its own gets idle prompts until one fails", async () => {
  const { link, pass, finish } = await startIdler(IDLING, { external: true });
  await pass(31);
  await finish(await link.nextTask());
  expect(await pass(31)).toBe(2);
  await finish(await link.nextTask(), { type: "failed", error: "no model" });
  expect(await pass(31)).toBe(2);
});
