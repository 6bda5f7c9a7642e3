import { expect, test } from "bun:test";
import { serveBinary } from "./support/binary.ts";
import { submit, untilState } from "./support/client.ts";
import { startModelServer } from "./support/model-server.ts";
import { agentsOf } from "./support/processes.ts";
import { until } from "./support/wait.ts";

/** A model that hangs on its first call, and answers later ones. */
function stallingModel() {
  const model = startModelServer(() => (model.requests.length === 1 ? new Promise(() => {}) : "the answer"));
  return model;
}

async function expectOneAnswer(server, id, taskId) {
  expect(await server.ask(id, "question", { messageId: "m" })).toBe("the answer");
  expect((await server.admin.get("/tasks")).body.tasks).toMatchObject([{ id: taskId, state: "completed" }]);
  expect((await server.admin.get(`/workspaces/${id}/activity`)).body).toHaveLength(1);
}

test("a message accepted just before the server is killed gets one answer after the restart", async () => {
  const model = startModelServer(() => "the answer");
  const server = await serveBinary({ ...model.env("openai"), MOLECULE_PROVISIONER: "none" });
  const id = await server.create();
  const taskId = await submit(server.admin, id, "question", { messageId: "m" });
  await server.kill();

  server.settings.MOLECULE_PROVISIONER = "process";
  await server.start();
  await untilState(server, taskId, "completed");
  await expectOneAnswer(server, id, taskId);
  expect(model.requests).toHaveLength(1);
});

test.each(["SIGKILL", "SIGTERM"])(
  "a task in hand when the server gets %s has one answer after the restart",
  async (signal) => {
    const model = stallingModel();
    const server = await serveBinary(model.env("openai"));
    const id = await server.create();
    const taskId = await submit(server.admin, id, "question", { messageId: "m" });
    await until(() => model.requests.length === 1);
    await server.kill(signal);

    await server.start();
    expect((await untilState(server, taskId, "completed")).attempts).toBe(signal === "SIGKILL" ? 2 : 1);
    await expectOneAnswer(server, id, taskId);
  },
);

test("a task whose agent is killed is answered by the next one, to the caller who is still waiting", async () => {
  const model = stallingModel();
  const server = await serveBinary(model.env("openai"));
  const id = await server.create();
  const asked = server.ask(id, "question");
  await until(() => model.requests.length === 1);
  const [agent] = agentsOf(id);
  process.kill(agent, "SIGKILL");

  expect(await asked).toBe("the answer");
  expect(agentsOf(id).map((pid) => pid === agent)).toEqual([false]);
  const events = (await server.admin.get(`/events/${id}`)).body.map((event) => event.event_type);
  expect(events.slice(0, 3)).toEqual(["WORKSPACE_ONLINE", "WORKSPACE_PROVISIONING", "WORKSPACE_OFFLINE"]);
});

test("killing the server just after it launches agents, three times over, leaves one process for each workspace", async () => {
  const server = await serveBinary();
  const ids = await Promise.all([1, 2, 3].map(() => server.create()));
  for (const _ of [1, 2, 3]) {
    await until(() => server.output().stderr.split("evt: provision.start").length > ids.length);
    await server.kill();
    await server.start();
  }
  await until(() => server.output().stderr.split("evt: provision.start").length > ids.length);
  for (const id of ids) await server.untilStatus(id, "online");
  await until(() => ids.every((id) => agentsOf(id).length === 1), "one process for each workspace");

  expect((await server.kill("SIGTERM")).code).toBe(0);
  expect(agentsOf(...ids)).toEqual([]);
});
