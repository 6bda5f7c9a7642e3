import { expect, test } from "bun:test";
import { createHmac } from "node:crypto";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const SECRET = "the secret of this test's webhook";
const ORIGIN = { repository: { full_name: "acme/site" }, sender: { login: "octocat" } };
const COMMENT = {
  ...ORIGIN,
  action: "created",
  issue: { number: 7 },
  pull_request: { number: 8 },
  comment: { body: "Ça casse + 100% 🎉", html_url: "https://github.example/c/1" },
};

const sign = (body, secret = SECRET) => `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;

async function start(respond, env) {
  const server = await startPlatform({ GITHUB_WEBHOOK_SECRET: SECRET, ...env });
  const agent = startPushAgent(respond);
  const worker = await joinAs(server, { url: agent.url });
  function deliver(event, payload, { to = `/${worker.id}`, id = crypto.randomUUID(), signature } = {}) {
    const body = typeof payload === "string" ? payload : JSON.stringify(payload, null, 2);
    const headers = {
      "x-github-event": event,
      "x-github-delivery": id,
      "x-hub-signature-256": signature ?? sign(body),
    };
    return server.anonymous.post(`/webhooks/github${to}`, body, headers);
  }
  return { server, agent, worker, deliver, received: () => agent.requests.map(({ envelope }) => envelope.params) };
}

test("a comment is forwarded with its origin, as JSON or as a form, and the reply comes back", async () => {
  const { worker, deliver, received } = await start(() => "On it");
  const { body } = await deliver("issue_comment", COMMENT, { id: "one" });
  expect(body.result.parts[0].text).toBe("On it");
  const form = new URLSearchParams({ payload: JSON.stringify({ ...COMMENT, workspace_id: worker.id }) });
  await deliver("pull_request_review_comment", form.toString(), { to: "" });

  const [first, second] = received();
  expect(first.metadata).toEqual({
    source: "github",
    event: "issue_comment",
    action: "created",
    delivery_id: "one",
    repository: "acme/site",
    sender: "octocat",
    issue_number: 7,
    comment_url: COMMENT.comment.html_url,
  });
  expect(second.metadata.pull_request_num).toBe(8);
  for (const { message } of received()) expect(message.parts[0].text).toEndWith(COMMENT.comment.body);
});

test("only a workflow run that went wrong is forwarded", async () => {
  const { deliver, received } = await start();
  const run = (conclusion) => ({ ...ORIGIN, action: "completed", workflow_run: { name: "CI", id: 5, conclusion } });
  for (const [event, payload] of [
    ["workflow_run", run("success")],
    ["ping", {}],
    ["issues", { action: "closed" }],
  ]) {
    expect(await deliver(event, payload)).toMatchObject({ status: 202, body: { status: "ignored" } });
  }
  await deliver("workflow_run", run("failure"));
  expect(received()).toMatchObject([{ metadata: { workflow_name: "CI", run_id: 5, conclusion: "failure" } }]);
});

test("the signature is checked before the body is parsed, and bad deliveries are refused with their cause", async () => {
  const { deliver, received } = await start();
  for (const [payload, options, status, cause] of [
    ["{not json", { signature: sign("{not json", "another secret") }, 401, "invalid webhook signature"],
    [COMMENT, { signature: sign(JSON.stringify(COMMENT)) }, 401, "invalid webhook signature"],
    [COMMENT, { signature: "" }, 401, "X-Hub-Signature-256"],
    [COMMENT, { signature: "sha256=abc" }, 401, "X-Hub-Signature-256"],
    ["{not json", {}, 400, "invalid JSON"],
    ["[]", {}, 400, "invalid JSON"],
    [COMMENT, { to: "" }, 400, "name the workspace"],
    [COMMENT, { to: "/nobody" }, 400, "invalid workspace ID"],
    [COMMENT, { to: `/${crypto.randomUUID()}` }, 404, "workspace not found"],
    [" ".repeat(1024 * 1024 + 1), {}, 413, "1 MiB"],
  ]) {
    const refusal = { status, body: { error: expect.stringContaining(cause) } };
    expect(await deliver("issue_comment", payload, options)).toMatchObject(refusal);
  }
  expect(received()).toEqual([]);
  expect((await (await startPlatform()).anonymous.post("/webhooks/github", {})).status).toBe(503);
});

test("a redelivery is not forwarded twice, at once or days later, but another workspace gets its own", async () => {
  const shortest = { ACTIVITY_RETENTION_DAYS: "1", TASK_RETENTION_DAYS: "1" };
  const { server, agent, deliver, received } = await start(undefined, shortest);
  const again = (options) => deliver("issue_comment", COMMENT, { id: "same", ...options });
  await Promise.all([again(), again()]);
  server.clock.advance(3 * 86_400_000);
  await server.app.loops.tick("pruning");
  await server.app.loops.tick("history-pruning");
  expect((await again()).body.status).toBe("duplicate");
  expect(received()).toHaveLength(1);
  await again({ to: `/${(await joinAs(server, { url: agent.url })).id}` });
  expect(received()).toHaveLength(2);
});

test("a delivery that never reached its agent can be redelivered", async () => {
  const { agent, worker, deliver } = await start();
  agent.stop();
  expect((await deliver("issue_comment", COMMENT, { id: "same" })).status).toBe(502);
  const back = startPushAgent();
  await worker.post("/registry/register", { id: worker.id, url: back.url, agent_card: { name: "Back" } });
  expect((await deliver("issue_comment", COMMENT, { id: "same" })).status).toBe(200);
  expect(back.requests).toHaveLength(1);
});

test("GitHub is answered within its ten seconds, and a slow agent works on", async () => {
  const slow = Promise.withResolvers();
  const { server, deliver, received } = await start(() => slow.promise);
  const delivery = deliver("issue_comment", COMMENT);
  await until(() => received().length === 1);
  server.clock.advance(7000);
  const { status, body } = await delivery;
  expect([status, body.status]).toEqual([202, "accepted"]);
  slow.resolve("Done at last");
  await until(async () => (await server.admin.get(`/tasks/${body.task_id}`)).body.result === "Done at last");
});

test("a new issue or review starts the enabled schedules that are named for it, once", async () => {
  const { server, worker, deliver, received } = await start();
  for (const [name, enabled] of [
    ["Hourly PICK-UP-WORK", true],
    ["pick-up-work", false],
    ["PR Review", true],
  ]) {
    await worker.post(`/workspaces/${worker.id}/schedules`, { name, enabled, cron_expr: "0 0 29 2 *", prompt: name });
  }
  const opened = () => deliver("issues", { action: "opened" }, { id: "same", to: "" });
  expect((await opened()).body).toEqual({
    status: "triggered",
    event: "issues",
    action: "opened",
    schedules_affected: 1,
  });
  await until(() => received().length === 1);
  expect((await opened()).body).toMatchObject({ status: "duplicate", schedules_affected: 0 });
  await deliver("pull_request_review", { action: "submitted" });
  await server.app.loops.tick("scheduler");
  const { tasks } = (await server.admin.get("/tasks")).body;
  expect(tasks.map(({ message }) => message)).toEqual(["PR Review", "Hourly PICK-UP-WORK"]);
});
