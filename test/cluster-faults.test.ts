import { describe, expect, test } from "bun:test";
import { sql } from "kysely";
import { FINAL_CLOSE } from "../src/protocol/wire.ts";
import { joinAs, linkAs, startPushAgent } from "./support/agents.ts";
import { message, submit, untilState } from "./support/client.ts";
import { cableTo, canCluster, sharedSettings, startMember, via } from "./support/cluster.ts";
import { startRedis } from "./support/redis.ts";
import { until } from "./support/wait.ts";

const leads = (server) => server.app.cluster.leads();

describe.skipIf(!canCluster)("servers that share a database", () => {
  test("may start at the same moment on a blank one, and one of them leads", async () => {
    const settings = await sharedSettings({ blank: true });
    const servers = await Promise.all([1, 2, 3].map(() => startMember(settings)));
    expect(servers.filter(leads)).toHaveLength(1);
    const id = await servers[0].create({ name: "Shared" });
    expect((await servers[2].read(id)).name).toBe("Shared");
  });

  test("refuse one that does not fit in, and are none the worse for it", async () => {
    const settings = await sharedSettings();
    const first = await startMember(settings);
    for (const [differing, cause] of [
      [{ SECRETS_ENCRYPTION_KEY: "x".repeat(32) }, "have another SECRETS_ENCRYPTION_KEY"],
      [{ SECRETS_ENCRYPTION_KEY: "" }, "have another SECRETS_ENCRYPTION_KEY"],
      [{ ADMIN_TOKEN: "another-admin-token" }, "have another ADMIN_TOKEN"],
      [{ AUDIT_LEDGER_SALT: "another" }, "have another AUDIT_LEDGER_SALT"],
      [{ MOLECULE_PROVISIONER: "process" }, "have another MOLECULE_PROVISIONER"],
      [{ REDIS_URL: (await startRedis()).url }, "are not on the Redis in REDIS_URL"],
      [{ REDIS_URL: "" }, "another server is using the database"],
    ]) {
      await expect(startMember({ ...settings, ...differing })).rejects.toThrow(cause);
    }
    await first.create({ secrets: { KEY: "value" } });
    await startMember(settings);

    await first.app.db.write((tx) => sql`delete from schema_migrations where name = '0011-cluster'`.execute(tx.sql));
    await expect(startMember(settings)).rejects.toThrow("older servers still use");
  });

  test("leave a live one's tasks alone, and take over from a leader that is cut off from Postgres", async () => {
    const settings = { ...(await sharedSettings()), MOLECULE_ENV: "development" };
    const cable = await cableTo(settings.DATABASE_URL);
    const a = await startMember({ ...settings, DATABASE_URL: cable.url });
    const pushed = startPushAgent(() => (pushed.requests.length === 1 ? new Promise(() => {}) : "second try"));
    const pushId = await submit(a.admin, (await joinAs(a, { url: pushed.url })).id, "push");
    const workspace = await a.workspace();
    const agent = await linkAs(workspace);
    const linkId = await submit(a.admin, workspace.id, "link");
    await agent.nextTask();

    const b = await startMember(settings);
    await b.app.tasks.recover();
    for (const id of [pushId, linkId]) {
      expect((await b.admin.get(`/tasks/${id}`)).body).toMatchObject({ state: "working", attempts: 1 });
    }

    cable.cut();
    await until(() => !leads(a));
    const refused = await a.admin.post("/workspaces", { name: "Lost" });
    expect(refused).toMatchObject({ status: 503, body: { code: "platform_unavailable" } });
    expect(await untilState(b, pushId, "completed")).toMatchObject({ result: "second try", attempts: 2 });
    await untilState(b, linkId, "submitted");

    cable.mend();
    expect((await agent.closed).code).toBe(1012);
    await until(() => pushed.requests[0].signal.aborted);
    const again = await linkAs(workspace);
    again.answer(await again.nextTask(), "done");
    await untilState(a, linkId, "completed");
    expect([leads(a), leads(b), pushed.requests.length]).toEqual([false, true, 2]);
  });

  test("all wait while Postgres is away, and then go on as they were", async () => {
    const shared = await sharedSettings();
    const cable = await cableTo(shared.DATABASE_URL);
    const settings = { ...shared, DATABASE_URL: cable.url };
    const [a, b] = [await startMember(settings), await startMember(settings)];
    const workspace = await b.workspace();
    const agent = await linkAs(workspace);
    const answer = a.ask(workspace.id, "question");
    const task = await agent.nextTask();
    await untilState(a, task.id, "working");

    cable.cut();
    await until(() => !leads(a) && !leads(b));
    agent.answer(task, "kept");
    for (const { admin } of [a, b]) {
      expect((await admin.post(`/workspaces/${workspace.id}/a2a`, message("lost"))).status).toBe(503);
    }
    cable.mend();
    expect(await answer).toBe("kept");
    await until(() => leads(a));
    expect((await b.admin.get("/tasks")).body.tasks).toMatchObject([{ id: task.id, attempts: 1 }]);
  });

  test("give up connections to a Postgres that has fallen silent, and make new ones", async () => {
    const shared = await sharedSettings();
    const cable = await cableTo(shared.DATABASE_URL);
    const server = await startMember({ ...shared, DATABASE_URL: cable.url });
    await server.create();
    cable.silence();
    expect((await server.admin.post("/workspaces", { name: "Lost" })).status).toBe(503);
    await server.create();
    await until(() => leads(server));
    expect((await server.admin.get("/workspaces")).body).toHaveLength(2);
  });

  test("deliver a task whose commit was never confirmed", async () => {
    const shared = await sharedSettings();
    const cable = await cableTo(shared.DATABASE_URL);
    const server = await startMember({ ...shared, DATABASE_URL: cable.url, MOLECULE_ENV: "development" });
    const pushed = startPushAgent();
    const { id } = await joinAs(server, { url: pushed.url });
    const sending = () => server.admin.post(`/workspaces/${id}/a2a`, message("once", { messageId: "m" }));

    cable.cutAtAnswer("COMMIT", 'insert into "tasks"');
    expect((await sending()).status).toBe(503);
    cable.mend();
    await until(() => pushed.requests.length === 1);
    expect((await sending()).body.result.parts[0].text).toBe("echo: once");
    expect(pushed.requests).toHaveLength(1);
  });

  test("go on through SQL while Redis is away, and through Redis when it is back", async () => {
    const shared = await sharedSettings();
    const cable = await cableTo(shared.REDIS_URL);
    const settings = { ...shared, REDIS_URL: cable.url };
    const [a, b] = [await startMember(settings), await startMember(settings)];
    const [workspace, moving, revoked] = [await a.workspace(), await a.workspace(), await a.workspace()];
    const [agent, older, socket] = [await linkAs(workspace), await linkAs(moving), await revoked.socket("/ws")];
    const poller = await joinAs(a);
    const inbox = poller.get(`/workspaces/${poller.id}/inbox?wait=20`);
    const path = `/workspaces/${workspace.id}`;

    cable.cut();
    const answer = b.ask(workspace.id, "question");
    await submit(b.admin, poller.id, "to fetch");
    await linkAs(via(b, moving));
    await b.admin.delete(`/workspaces/${revoked.id}`);
    await b.admin.post(`${path}/secrets`, { key: "KEY", value: "new" });
    expect(await b.admin.get(`${path}/files?root=/workspace`)).toMatchObject({
      status: 503,
      body: { error: expect.stringContaining("out of reach") },
    });

    const task = await agent.nextTask();
    const asked = agent.call("approval", { task_id: task.id, key: "k", action: "deploy", reason: "" });
    const { id } = await until(async () => (await b.admin.get("/approvals/pending")).body[0]);
    await b.admin.post(`${path}/approvals/${id}/decide`, { decision: "denied" });
    expect((await asked).status).toBe("denied");
    agent.answer(task, "slowly");
    expect(await answer).toBe("slowly");
    expect((await inbox).body.tasks).toHaveLength(1);
    expect([(await older.closed).code, (await socket.closed).code]).toEqual([
      FINAL_CLOSE.replaced,
      FINAL_CLOSE.revoked,
    ]);
    await agent.next(({ secrets }) => secrets?.KEY === "new");

    const canceled = await submit(a.admin, workspace.id, "never mind");
    await agent.nextTask();
    await b.admin.post(`/tasks/${canceled}/cancel`);
    await agent.released({ id: canceled });

    cable.mend();
    const events = await b.admin.socket("/ws");
    await until(async () => {
      await a.admin.patch(path, { name: crypto.randomUUID() });
      return events.frames.some(({ event }) => event === "WORKSPACE_UPDATED");
    });
  });

  test("without Redis, one that lost the database to another writes nothing until it has it back", async () => {
    const { DATABASE_URL, SECRETS_ENCRYPTION_KEY } = await sharedSettings();
    const cable = await cableTo(DATABASE_URL);
    const first = await startMember({ DATABASE_URL: cable.url, SECRETS_ENCRYPTION_KEY });
    const create = async () => (await first.admin.post("/workspaces", { name: "Worker" })).status;
    cable.cut();
    const second = await startMember({ DATABASE_URL, SECRETS_ENCRYPTION_KEY });
    expect([await create(), leads(first)]).toEqual([503, false]);

    cable.mend();
    await until(() => first.logs.some((line) => line.includes("another server is using")));
    expect([await create(), leads(first)]).toEqual([503, false]);
    await second.stop();
    await until(() => leads(first));
    expect(await create()).toBe(201);
  });
});
