import { expect, test } from "bun:test";
import { linkAs } from "../../../test/support/agents.ts";
import { submit } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";

async function asking(env) {
  const server = await startPlatform(env);
  const lead = await server.create();
  const agent = await server.workspace({ name: "Deployer", parent_id: lead });
  const path = `/workspaces/${agent.id}/approvals`;
  return {
    server,
    lead,
    agent,
    ask: (more) => agent.post(path, { action: "deploy", reason: "it is ready", ...more }),
    decide: (by, id, decision) => by.post(`${path}/${id}/decide`, { decision }),
    newest: async () => (await agent.get(path)).body[0],
    pending: async () => (await server.admin.get("/approvals/pending")).body,
  };
}

test("an approval waits for an admin, is escalated to the lead, and is decided once", async () => {
  const { server, lead, agent, ask, decide, newest, pending } = await asking();
  const { status, body } = await ask({ context: { ticket: 7 } });
  const id = body.approval_id;
  expect([status, body.status]).toEqual([201, "pending"]);
  expect(await pending()).toMatchObject([{ id, workspace_name: "Deployer", action: "deploy", context: { ticket: 7 } }]);
  expect((await server.admin.get(`/events/${lead}`)).body[0]).toMatchObject({
    event_type: "APPROVAL_ESCALATED",
    payload: { approval_id: id, from_workspace_id: agent.id },
  });

  expect((await decide(agent, id, "approved")).status).toBe(401);
  expect((await decide(server.admin, id, "maybe")).status).toBe(400);
  expect((await server.admin.post(`/workspaces/${lead}/approvals/${id}/decide`, { decision: "denied" })).status).toBe(
    404,
  );
  const both = await Promise.all(["approved", "denied"].map((decision) => decide(server.admin, id, decision)));
  expect(both.map((answer) => answer.status).sort()).toEqual([200, 404]);
  expect(await newest()).toMatchObject({
    status: both.find((answer) => answer.status === 200).body.status,
    decided_by: "human",
  });
  expect([await pending(), (await ask({ action: " " })).status]).toEqual([[], 400]);
});

test("an approval that nobody decides is denied when its time is up", async () => {
  const { server, ask, decide, newest } = await asking({ APPROVAL_TTL_MINUTES: "10" });
  const id = (await ask()).body.approval_id;
  const waiting = server.app.approvals.untilDecided(id, new AbortController().signal);
  server.clock.advance(10 * 60_000);
  expect((await decide(server.admin, id, "approved")).status).toBe(404);
  await server.app.loops.tick("approval-expiry");
  expect([await newest(), await waiting]).toMatchObject(
    Array(2).fill({ status: "denied", decided_by: "auto-expired" }),
  );
});

test("a task shows as input-required while it waits, and canceling it withdraws the request", async () => {
  const { server, agent, ask, decide, newest, pending } = await asking();
  const link = await linkAs(agent);
  const task_id = await submit(server.admin, agent.id, "ship it");
  await link.nextTask();
  const listedAs = async (state) =>
    (await server.admin.get(`/tasks?state=${state}`)).body.tasks.map((task) => task.state);

  const first = (await ask({ task_id })).body.approval_id;
  expect([await listedAs("input-required"), await listedAs("working")]).toEqual([["input-required"], []]);
  await decide(server.admin, first, "approved");
  expect([await listedAs("input-required"), await listedAs("working")]).toEqual([[], ["working"]]);

  await ask({ task_id });
  expect((await server.admin.post(`/tasks/${task_id}/cancel`)).body.state).toBe("canceled");
  expect([await pending(), await newest()]).toMatchObject([[], { status: "denied", decided_by: "task-ended" }]);
});

test("an agent cannot flood the inbox", async () => {
  const { ask } = await asking();
  const answers = await Promise.all(Array.from({ length: 102 }, () => ask()));
  expect(answers.filter(({ status }) => status === 429)).toHaveLength(2);
});
