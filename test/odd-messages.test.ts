import { expect, test } from "bun:test";
import { plainSchema } from "../src/platform/openapi/definitions.ts";
import { AgentFrames, CallParams } from "../src/protocol/link.ts";
import { FINAL_CLOSE } from "../src/protocol/wire.ts";
import { joinAs, linkAs, rpcReply } from "./support/agents.ts";
import { addChannel } from "./support/channels.ts";
import { message, submit } from "./support/client.ts";
import { discordDriver } from "./support/discord-driver.ts";
import { AGENT_URL, startEnclosed } from "./support/enclosed.ts";
import { exampleOf, oddRequests, someOf, TIME_LIMIT_MS } from "./support/odd-requests.ts";
import { jsonSpoilers } from "./support/odd-values.ts";
import { slackDriver } from "./support/slack-driver.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { whatsappDriver } from "./support/whatsapp-driver.ts";

// What the OpenAPI document does not describe: JSON-RPC methods, signed webhooks, link frames and agents' answers.

const rpc = (method, params) => ({ jsonrpc: "2.0", id: 1, method, params });
const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });
const spoilersOf = (label, example) =>
  jsonSpoilers(example).flatMap(({ name, ways }) =>
    someOf(ways, label + name).map((way) => [`${label}, ${name}`, way]),
  );

async function start(options) {
  const server = await startEnclosed(options);
  const odd = oddRequests(server);
  async function readBack(id, after) {
    const headers = bearer(server.admin);
    const lists = [
      `/workspaces/${id}`,
      `/workspaces/${id}/activity`,
      `/events/${id}`,
      `/a2a/${id}/.well-known/agent-card.json`,
    ];
    const reads = [
      ...lists.map((path) => ({ method: "GET", path })),
      { method: "GET", path: "/tasks", sent: { workspace_id: id, limit: 2 } },
      { method: "POST", path: `/a2a/${id}`, body: rpc("tasks/list", { pageSize: 2, includeArtifacts: true }) },
    ];
    await Promise.all(reads.map((read) => odd.send({ sent: { limit: 3 }, ...read, headers }, {}, `a list ${after}`)));
  }
  const expectNoFault = () => expect([...odd.faults(), ...server.strays]).toEqual([]);
  return { server, odd, readBack, expectNoFault };
}

const oddTest = (name, run) => test(name, run, TIME_LIMIT_MS);

oddTest("no odd value in a method of A2A or a tool of the MCP bridge brings a fault", async () => {
  const { server, odd, readBack, expectNoFault } = await start();
  const me = await joinAs(server, { url: AGENT_URL });
  const peer = await joinAs(server, { url: AGENT_URL });
  const id = await submit(me, peer.id, "a");
  const listing = {
    contextId: "a",
    status: "completed",
    pageSize: 1,
    pageToken: "1",
    statusTimestampAfter: "2026-01-01",
  };
  const current = {
    messageId: "a",
    role: "ROLE_USER",
    parts: [{ text: "a" }, { raw: "YQ==" }],
    referenceTaskIds: [id],
  };
  const methods = [rpc("tasks/get", { id, historyLength: 1 }), rpc("tasks/cancel", { id }), rpc("tasks/list", listing)];
  for (const body of [...methods, rpc("SendMessage", { message: current })]) {
    const request = { method: "POST", path: `/a2a/${peer.id}`, headers: bearer(me), body };
    await odd.spoil(body.method, () => ({ ...request }));
  }

  const path = `/workspaces/${me.id}/mcp`;
  const { tools } = (await me.post(path, rpc("tools/list"))).body.result;
  // The bridge limits each token's calls, so several take turns.
  const minted = await Promise.all(Array.from({ length: 45 }, () => me.post(`/workspaces/${me.id}/tokens`)));
  let turn = 0;
  const fresh = () => ({ headers: bearer({ token: minted[turn++ % minted.length].body.auth_token }) });
  const real = { workspace_id: peer.id, task_id: id, scope: "LOCAL" };
  // To wait is what that one is for.
  for (const { name, inputSchema } of tools.filter(({ name }) => name !== "wait_for_message")) {
    const given = Object.entries(exampleOf(inputSchema)).map(([key, value]) => [key, real[key] ?? value]);
    const body = rpc("tools/call", { name, arguments: Object.fromEntries(given) });

    await odd.spoil(name, () => ({ method: "POST", path, body, fresh, ...fresh() }));
  }
  for (const workspace of [me, peer]) await readBack(workspace.id, "at the end");
  expectNoFault();
});

for (const driver of [telegramDriver, slackDriver, discordDriver, whatsappDriver]) {
  oddTest(`no odd value in a signed webhook of ${driver.type} brings a fault`, async () => {
    const platform = await driver.start();
    const { server, odd, readBack, expectNoFault } = await start({ env: platform.env });
    const { id } = await joinAs(server, { url: AGENT_URL });
    const said = { chat: platform.chat(1), user: platform.user(1), text: "a" };
    await addChannel(server, id, { type: driver.type, config: platform.webhookConfig([said.chat]) });
    const fresh = () => ({ body: JSON.parse(platform.webhook(said).body) });
    const request = { method: "POST", path: `/webhooks/${driver.type}`, sign: platform.sign, fresh };
    await odd.spoil(driver.type, () => ({ ...request, ...fresh() }));
    await readBack(id, "at the end");
    expectNoFault();
  });
}

oddTest("no odd value in a push agent's answer brings a fault", async () => {
  let json = "";
  const { server, odd, readBack, expectNoFault } = await start({ answer: () => new Response(json) });
  const { id } = await joinAs(server, { url: AGENT_URL });
  const parts = [{ kind: "text", text: "a" }];
  const usage = { input_tokens: 1, output_tokens: 1 };
  const answers = [
    rpcReply({ id: 1 }, "a", { usage, metadata: { tool_trace: [{ tool: "a" }] } }),
    { result: { kind: "task", id: "a", status: { state: "completed", message: { parts } }, artifacts: [{ parts }] } },
    { error: { code: 1, message: "a" } },
  ];
  await server.admin.patch(`/workspaces/${id}/budget`, { token_limit: null });
  for (const answer of answers) {
    for (const [where, way] of spoilersOf("an answer", answer)) {
      json = way(answer);
      const body = message("a", { messageId: crypto.randomUUID() });
      await odd.send({ method: "POST", path: `/a2a/${id}`, headers: bearer(server.admin), body }, {}, where);
      await readBack(id, `after ${where}`);
    }
  }
  expectNoFault();
});

oddTest("an odd link frame is taken, refused or closes the link as a bad frame, and never brings a fault", async () => {
  const { server, odd, readBack, expectNoFault } = await start();
  const peer = await joinAs(server, { url: AGENT_URL });
  const examples = [
    ...Object.entries(AgentFrames).map(([type, schema]) => [type, exampleOf(plainSchema(schema))]),
    ...Object.entries(CallParams).map(([name, schema]) => [
      name,
      { type: "call", id: -1, name, params: exampleOf(plainSchema(schema)) },
    ]),
  ];
  let me = null;
  let link = null;
  let task = null;

  for (const [label, example] of examples) {
    for (const [where, way] of spoilersOf(label, example)) {
      if (!link) {
        me = await server.workspace({ external: true });
        link = await linkAs(me);
        task = null;
      }
      task ??= await submit(server.admin, me.id, "a").then(link.nextTask);
      const real = { task_id: task.id, target_id: peer.id, message_id: crypto.randomUUID() };
      const frame = JSON.parse(JSON.stringify(example), (key, value) => real[key] ?? value);
      if (label === "notify") frame.params.id = crypto.randomUUID();
      link.ws.send(way(frame));
      const closed = await Promise.race([
        link.closed,
        link.call("delegations").then(
          () => null,
          () => "silent",
        ),
      ]);
      if (closed && ![FINAL_CLOSE.badFrame, FINAL_CLOSE.unable].includes(closed.code))
        odd.note(where, `${closed.code ?? closed}`);
      if (closed) link = null;
      else await readBack(me.id, `after ${where}`);
      if (link?.frames.some(({ type, task_id }) => type === "release" && task_id === task.id)) task = null;
    }
  }
  await readBack(me.id, "at the end");
  expectNoFault();
});
