import { afterTest } from "./cleanup.ts";

/** A test's own end of a workspace's link, so that it decides what the agent does and when. */
export async function linkAs(workspace, { running = [], card = { name: "Scripted" } } = {}) {
  const socket = await workspace.socket(`/workspaces/${workspace.id}/link?v=1`);
  const { type: _, ...setup } = await socket.next((frame) => frame.type === "setup");
  socket.send({ type: "ready", card, running });
  let calls = 0;

  async function call(name, params = {}) {
    const id = ++calls;
    socket.send({ type: "call", id, name, params });
    const answer = await socket.next((frame) => frame.id === id);
    if (answer.type === "refusal") throw new Error(answer.error);
    return answer.result;
  }

  // Frames are handled in order, so an answer shows that those before it have taken effect.
  await call("workspace");
  return {
    ...socket,
    setup,
    call,
    tasks: () => socket.frames.filter((frame) => frame.type === "task").map((frame) => frame.task),
    nextTask: async () => (await socket.next((frame) => frame.type === "task")).task,
    released: (task) => socket.next((frame) => frame.type === "release" && frame.task_id === task.id),
    answer: (task, result, more) => socket.send({ type: "done", task_id: task.id, result, ...more }),
    delegate: (task, target, text) =>
      call("delegate", { task_id: task.id, target_id: target.id, text, message_id: `${task.id}:${target.id}:${text}` }),
    waitFor: (task, delegation) => call("wait", { task_id: task.id, delegation_id: delegation.id, timeout_ms: null }),
  };
}

export function textOf(task) {
  return task.message.parts[0].text;
}

export function rpcReply(envelope, text, more = {}) {
  return { jsonrpc: "2.0", id: envelope.id, result: { kind: "message", parts: [{ kind: "text", text }], ...more } };
}

/** An HTTP agent on loopback. `respond` gets the envelope, and gives a text, a body or a `Response`. */
export function startPushAgent(respond = (envelope) => `echo: ${envelope.params.message.parts[0].text}`) {
  const requests = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      const envelope = await request.json();
      requests.push({ envelope, headers: request.headers, signal: request.signal });
      const answer = await respond(envelope, request);
      if (answer instanceof Response) return answer;
      return Response.json(typeof answer === "string" ? rpcReply(envelope, answer) : answer);
    },
  });
  const stop = () => void server.stop(true);
  afterTest(stop);
  return { url: `http://localhost:${server.port}/`, port: server.port, requests, stop };
}

/** An external workspace, registered with its own token: by `url` for push, else for poll. */
export async function joinAs(server, { url, ...fields } = {}) {
  const workspace = await server.workspace({ external: true, ...fields });
  const registration = { id: workspace.id, url, agent_card: { name: fields.name ?? "Remote" } };
  const { status, body } = await workspace.post("/registry/register", registration);
  if (status !== 200) throw new Error(`could not register: ${JSON.stringify(body)}`);
  const beat = (report) => workspace.post("/registry/heartbeat", { workspace_id: workspace.id, ...report });
  return { ...workspace, beat };
}
