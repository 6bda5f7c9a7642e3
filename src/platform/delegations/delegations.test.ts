import { expect, test } from "bun:test";
import { joinAs, linkAs, startPushAgent } from "../../../test/support/agents.ts";
import { message, submit } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { freePort } from "../../../test/support/ports.ts";
import { until } from "../../../test/support/wait.ts";

async function delegator() {
  const server = await startPlatform();
  const source = await joinAs(server);
  const own = `/workspaces/${source.id}`;
  const entry = async (id) => (await source.get(`${own}/delegations`)).body.find((row) => row.delegation_id === id);
  return {
    server,
    source,
    own,
    entry,
    delegate: (target, more) => source.post(`${own}/delegate`, { target_id: target.id, task: "count", ...more }),
    reaches: (id, status) => until(async () => (await entry(id))?.status === status && entry(id)),
  };
}

test("a delegation is delivered in the background, and its result is listed and announced", async () => {
  const { server, source, delegate, reaches } = await delegator();
  const agent = startPushAgent(() => ({ result: { artifacts: [{ parts: [{ text: "three" }] }] } }));
  const target = await joinAs(server, agent);
  const { status, body } = await delegate(target, { idempotency_key: "k" });
  const { delegation_id } = body;
  expect([status, body]).toEqual([202, { delegation_id, status: "delegated", target_id: target.id }]);

  expect(await reaches(delegation_id, "completed")).toMatchObject({ type: "delegation", response_preview: "three" });
  expect(agent.requests[0].envelope.params.message).toMatchObject({
    messageId: delegation_id,
    metadata: { delegation_id },
  });
  const events = (await server.admin.get(`/events/${source.id}`)).body.map((event) => event.event_type);
  expect(events.slice(0, 3)).toEqual(["DELEGATION_COMPLETE", "DELEGATION_STATUS", "DELEGATION_SENT"]);

  const again = await delegate(target, { idempotency_key: "k" });
  expect(again).toMatchObject({ status: 200, body: { delegation_id, status: "completed", idempotent_hit: true } });
  expect(agent.requests).toHaveLength(1);
});

test("an unreachable target is tried once more after 8 s; the failure frees the key", async () => {
  const { server, delegate, reaches } = await delegator();
  const target = await joinAs(server, { url: `http://localhost:${freePort()}` });
  const { delegation_id } = (await delegate(target, { idempotency_key: "k" })).body;
  await reaches(delegation_id, "queued");
  server.clock.advance(8000);
  expect((await reaches(delegation_id, "failed")).error).toBe("failed to reach workspace agent");
  expect((await server.admin.get("/tasks")).body.tasks).toMatchObject([{ attempts: 2 }]);
  expect((await delegate(target, { idempotency_key: "k" })).status).toBe(202);
});

test("a poll target's next message completes the delegation it names, else the oldest", async () => {
  const { server, source, own, delegate, entry } = await delegator();
  const target = await joinAs(server);
  const ids = [];
  for (const task of ["1", "2", "3"]) ids.push((await delegate(target, { task })).body.delegation_id);
  await target.post(`${own}/a2a`, message("for the last", { metadata: { delegation_id: ids[2] } }));
  await target.post(`${own}/a2a`, message("for the first"));

  expect(await Promise.all(ids.map(entry))).toMatchObject([
    { status: "completed", response_preview: "for the first" },
    { status: "queued" },
    { status: "completed", response_preview: "for the last" },
  ]);
  expect((await source.get(`${own}/activity?type=a2a_receive`)).body).toHaveLength(2);
});

test("a linked lead that waits for a poll member gets the answer once, as the result", async () => {
  const server = await startPlatform();
  const lead = await server.workspace();
  const member = await joinAs(server, { parent_id: lead.id });
  const agent = await linkAs(lead);
  await submit(server.admin, lead.id, "job");
  const job = await agent.nextTask();
  const waiting = agent.waitFor(job, await agent.delegate(job, member, "part"));
  await agent.call("peers");

  expect((await member.post(`/workspaces/${lead.id}/a2a`, message("my part"))).status).toBe(200);
  expect((await waiting).result).toBe("my part");
  expect(agent.tasks()).toHaveLength(1);
});

test("a workspace may delegate by calling its target's route, but never to itself", async () => {
  const { server, source, delegate } = await delegator();
  const target = await joinAs(server);
  expect((await source.post(`/workspaces/${target.id}/delegate`, { task: "x" })).body.target_id).toBe(target.id);
  expect((await delegate(source)).body).toEqual({ error: "self-delegation not permitted" });
  for (const bad of [{ target_id: "7" }, { task: "" }, { target_id: undefined }]) {
    expect((await delegate(target, bad)).status).toBe(400);
  }
});

test("an agent records a delegation that it sends by itself, and how it ended", async () => {
  const { server, source, own, entry } = await delegator();
  const recorded = await source.post(`${own}/delegations/record`, {
    target_id: crypto.randomUUID(),
    task: "x",
    delegation_id: "d",
  });
  expect(recorded).toMatchObject({ status: 202, body: { delegation_id: "d", status: "recorded" } });
  expect((await entry("d")).status).toBe("dispatched");

  const update = (id, body) => source.post(`${own}/delegations/${id}/update`, body);
  expect([(await update("d", { status: "lost" })).status, (await update("e", { status: "failed" })).status]).toEqual([
    400, 404,
  ]);
  expect((await update("d", { status: "failed", error: "no luck" })).body).toEqual({
    status: "failed",
    delegation_id: "d",
  });
  expect(await entry("d")).toMatchObject({ status: "failed", error: "no luck" });
  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);
});

test("a message that names some other delegation, or follows an answer, completes nothing", async () => {
  const { server, source, own, delegate, entry } = await delegator();
  const target = await joinAs(server);
  const { delegation_id } = (await delegate(target)).body;
  const question = await submit(target, source.id, "a question", { metadata: { delegation_id: "its-own" } });
  expect((await entry(delegation_id)).status).toBe("queued");
  await source.post(`/tasks/${question}/reply`, { text: "a reply" });

  await target.post(`${own}/a2a`, message("the answer"));
  await submit(source, target.id, "something else");
  expect((await source.get(`${own}/inbox`)).body.tasks).toMatchObject([{ message: "the answer" }]);
});

test("purging a target fails every delegation and call that waits for it", async () => {
  const { server, delegate, entry } = await delegator();
  const id = await server.create();
  await Promise.all(Array.from({ length: 250 }, () => submit(server.admin, id, "earlier")));
  const { delegation_id } = (await delegate({ id })).body;
  const call = server.admin.post(`/workspaces/${id}/a2a`, message("waiting"));
  await until(async () => (await server.admin.get("/tasks?limit=1")).body.tasks[0].message === "waiting");
  await server.admin.delete(`/workspaces/${id}?purge=true`);
  expect([(await call).status, (await entry(delegation_id)).status]).toEqual([404, "failed"]);
});
