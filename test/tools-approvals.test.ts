import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { submit, untilState } from "./support/client.ts";
import { startModelServer } from "./support/model-server.ts";
import { decide, nextApproval, obedient, startToolCompany } from "./support/tool-company.ts";
import { until } from "./support/wait.ts";

const WRITE = ["write_file", { path: "a.txt", content: "left\u202Eright" }];
const ASK = ["request_approval", { action: "Deploy", reason: "It is ready" }];
const isWritten = (agent) => existsSync(join(agent.dir, "a.txt"));

test("request_approval waits for the decision, and calls sent along with it are not run", async () => {
  const company = await startToolCompany();
  const agent = await company.hire();
  const answer = agent.ask([ASK, WRITE]);
  const approval = await nextApproval(company);
  expect(approval).toMatchObject(ASK[1]);
  await decide(company, approval, "denied");

  const [decision, write] = (await answer).split("\n");
  expect(JSON.parse(decision)).toEqual({ approved: false, approval_id: approval.id, decided_by: "the admin" });
  expect([write, isWritten(agent)]).toEqual([expect.stringContaining("not run"), false]);
});

test("each call of a named tool waits for a human, who is shown its exact arguments", async () => {
  const company = await startToolCompany();
  const agent = await company.hire({ config: { require_approval: ["write_file"] } });
  const answer = agent.ask([WRITE, WRITE]);
  const first = await nextApproval(company);
  expect(first).toMatchObject({ action: "Call write_file", context: { tool: "write_file", arguments: WRITE[1] } });
  expect([JSON.parse(first.reason), first.reason.includes("\u202E")]).toEqual([WRITE[1], false]);
  await decide(company, first, "denied");

  const second = await nextApproval(company);
  expect(isWritten(agent)).toBe(false);
  await decide(company, second, "approved");
  expect(await answer).toMatch(/^Error: not run: the admin denied it.*\nWrote/);
  expect(await agent.use("read_file", { path: "a.txt" })).toBe(WRITE[1].content);
});

test("arguments too long for a reason are marked as cut, and kept whole in the context", async () => {
  const company = await startToolCompany();
  const agent = await company.hire({ config: { require_approval: true } });
  const content = "x".repeat(12_000);
  const answer = agent.use("write_file", { path: "a.txt", content });
  const approval = await nextApproval(company);
  expect(approval).toMatchObject({
    reason: expect.stringMatching(/^Only the start/),
    context: { arguments: { content } },
  });
  await decide(company, approval, "approved");
  expect(await answer).toStartWith("Wrote 12000");
});

test("naming one way to delegate names them all", async () => {
  const company = await startToolCompany();
  const agent = await company.hire({ config: { require_approval: ["delegate_task"] } });
  const member = await company.create({ parent_id: agent.id });
  const answer = agent.use("delegate_to_workspace", { workspace_id: member, task: "Go" });
  await decide(company, await nextApproval(company), "denied");
  expect(await answer).toContain("denied");
  expect((await company.admin.get("/tasks")).body.tasks).toHaveLength(1);
});

test("waiting for a human does not count against the time limit", async () => {
  const company = await startToolCompany();
  const agent = await company.hire({ config: { compliance: { max_task_duration_seconds: 3 } } });
  const answer = agent.ask([ASK]).catch(String);
  const approval = await nextApproval(company);
  await Bun.sleep(3200);
  await decide(company, approval, "approved");
  expect(await answer).toContain('"approved":true');
});

test("approvals asked before a kill -9 of the server are not asked again, and the task finishes", async () => {
  const model = startModelServer((request) => (request.messages.length === 1 ? obedient(request) : next(request)));
  const next = ({ messages, last }) =>
    messages.length === 3 ? { toolCalls: [{ name: WRITE[0], input: WRITE[1] }] } : last.text;
  const server = await serveBinary(model.env("openai"));
  const id = await server.create();
  await server.admin.put(`/workspaces/${id}/files/config.yaml`, { content: "require_approval: [write_file]" });
  await server.untilStatus(id, "online");
  const taskId = await submit(server.admin, id, JSON.stringify([ASK]));
  await decide(server, await nextApproval(server), "approved");
  const approval = await nextApproval(server);
  await server.kill();

  await server.start();
  await until(() => model.requests.length >= 4, "the task to reach its approval again");
  expect(model.requests[2].system).toContain(`approved: request_approval ${JSON.stringify(ASK[1])}`);
  expect(model.requests[2].system).toContain(`pending: write_file ${JSON.stringify(WRITE[1])}`);
  expect((await decide(server, approval, "approved")).status).toBe(200);
  expect(await untilState(server, taskId, "completed")).toMatchObject({
    attempts: 2,
    result: expect.stringMatching(/^Wrote/),
  });
  expect((await server.admin.get(`/workspaces/${id}/approvals`)).body).toHaveLength(2);
});
