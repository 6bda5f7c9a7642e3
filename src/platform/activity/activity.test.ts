import { expect, test } from "bun:test";
import { joinAs } from "../../../test/support/agents.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";

async function pollAgent() {
  const server = await startPlatform();
  const agent = await joinAs(server, { name: "Remote" });
  const own = `/workspaces/${agent.id}`;
  return { server, agent, own, rows: async (query = "") => (await agent.get(`${own}/activity?${query}`)).body };
}

test("200 concurrent messages to a poll agent are read once each by a cursor that follows them", async () => {
  const { server, agent, own, rows } = await pollAgent();
  await agent.post(`${own}/activity`, { activity_type: "agent_log" });
  let cursor = (await rows())[0].id;
  const texts = Array.from({ length: 200 }, (_, index) => `message ${index}`);
  let sending = true;
  const sent = Promise.all(texts.map((text) => server.admin.post(`${own}/a2a`, message(text)))).finally(() => {
    sending = false;
  });

  const read = [];
  for (let more = true; more; ) {
    const wasSending = sending;
    const page = await rows(`type=a2a_receive&limit=7&since_id=${cursor}`);
    read.push(...page.map((row) => row.data.text));
    cursor = page.at(-1)?.id ?? cursor;
    more = wasSending || page.length > 0;
  }
  expect((await sent).map(({ body }) => body.status)).toEqual(Array(200).fill("queued"));
  expect(read.sort()).toEqual(texts.sort());
});

test("an inbox row says who wrote, and the filters combine", async () => {
  const { server, agent, own, rows } = await pollAgent();
  const peer = await joinAs(server, { name: "Peer", role: "Helper" });
  await server.admin.post(`${own}/a2a`, message("from the user"));
  server.clock.advance(3_600_000);
  const between = new Date(server.clock.now() - 1000).toISOString();
  await peer.post(`${own}/a2a`, message("from a peer"));
  const texts = async (query) => (await rows(query)).map((row) => row.data.text);

  expect(await rows()).toMatchObject([
    { source_id: peer.id, target_id: agent.id, data: { source: "peer_agent", peer_name: "Peer", peer_role: "Helper" } },
    { source_id: null, method: "message/send", data: { source: "canvas_user" }, request_body: { jsonrpc: "2.0" } },
  ]);
  for (const query of ["source=agent", `peer_id=${peer.id}`, "since_secs=60", "limit=1"]) {
    expect(await texts(query)).toEqual(["from a peer"]);
  }
  for (const query of ["source=canvas", `before_ts=${between}`, `before_ts=${between.replace("Z", "+00:00")}`]) {
    expect(await texts(query)).toEqual(["from the user"]);
  }
  expect([await texts("limit=many"), await texts("source=canvas&since_secs=60")]).toMatchObject([{ length: 2 }, []]);
  for (const query of ["source=moon", "since_secs=0", "since_secs=x", "peer_id=7", "before_ts=yesterday"]) {
    expect((await agent.get(`${own}/activity?${query}`)).status).toBe(400);
  }
  expect((await server.read(peer.id)).last_outbound_at).toBeString();
  expect((await server.admin.get(`/workspaces/${crypto.randomUUID()}/activity`)).body).toEqual([]);
});

test("a cursor that is unknown, another workspace's or pruned is 410", async () => {
  const { server, agent, own, rows } = await pollAgent();
  const other = await submit(server.admin, (await joinAs(server)).id, "not yours");
  const pruned = await submit(server.admin, agent.id, "old");
  server.clock.advance(8 * 86_400_000);
  await submit(server.admin, agent.id, "new");
  const after = (id) => agent.get(`${own}/activity?since_id=${id}`);
  expect((await after(other)).status).toBe(410);

  await server.app.loops.tick("pruning");
  await server.app.loops.tick("task-expiry");
  for (const id of ["00000000-0000-0000-0000-000000000000", pruned]) {
    expect(await after(id)).toMatchObject({ status: 410, body: { error: expect.stringContaining("since_id") } });
  }
  expect((await rows()).map((row) => row.data.text)).toEqual(["new"]);
});

test("notify reaches the user, and from a poll agent it answers the user's task", async () => {
  const { server, agent, own, rows } = await pollAgent();
  const events = await server.admin.socket("/ws");
  const task_id = await submit(server.admin, agent.id, "zip it");
  const file = { uri: "workspace:/workspace/a.zip", name: "a.zip", mimeType: "application/zip", size: 9 };

  const refused = await agent.post(`${own}/notify`, { message: "Done", attachments: [file, { uri: "x", name: "" }] });
  expect([refused.status, refused.body.error]).toEqual([400, expect.stringContaining("attachment[1]")]);
  expect((await agent.post(`${own}/notify`, { message: "" })).status).toBe(400);
  expect((await agent.post(`${own}/notify`, { message: "Done", attachments: [file] })).body).toEqual({
    status: "sent",
  });

  const { payload } = await events.next(({ event }) => event === "AGENT_MESSAGE");
  expect(payload).toEqual({ message: "Done", workspace_id: agent.id, name: "Remote", attachments: [file], task_id });
  const [row, ...others] = await rows("method=notify");
  expect([row.source_id, row.response_body, others]).toEqual([
    null,
    { result: "Done", parts: [{ kind: "file", file }] },
    [],
  ]);
  expect((await untilState(server, task_id, "completed")).result).toBe("Done");
});

test("null counts as absent in an attachment", async () => {
  const { agent, own, rows } = await pollAgent();
  await agent.post(`${own}/notify`, {
    message: "x",
    attachments: [{ uri: "u", name: "n", mimeType: null, size: null }],
  });
  expect((await rows())[0].response_body.parts).toEqual([{ kind: "file", file: { uri: "u", name: "n" } }]);
});

test("the inbox waits for a task, and lists it until it is answered", async () => {
  const { server, agent, own } = await pollAgent();
  const waiting = agent.get(`${own}/inbox?wait=20`);
  const id = await submit(server.admin, agent.id, "hello");
  expect((await waiting).body.tasks).toMatchObject([{ id, message: "hello", source: "user" }]);
  expect((await agent.get(`${own}/inbox`)).body.tasks).toHaveLength(1);

  expect((await (await server.workspace()).post(`/tasks/${id}/reply`, { text: "forged" })).status).toBe(404);
  expect((await agent.post(`/tasks/${id}/reply`, {})).status).toBe(400);
  await agent.post(`/tasks/${id}/reply`, { text: "hi" });
  expect((await agent.post(`/tasks/${id}/reply`, { error: "again" })).body).toMatchObject({
    state: "completed",
    result: "hi",
  });
  expect((await agent.get(`${own}/inbox`)).body).toEqual({ tasks: [] });
});

test("an agent reports its own activity, which a search finds in any case and never as a pattern", async () => {
  const { agent, own } = await pollAgent();
  const report = (entry) => agent.post(`${own}/activity`, { activity_type: "agent_log", ...entry });
  expect((await report({ summary: "Übersicht", id: "ignored" })).body).toEqual({ status: "logged" });
  await report({ summary: "second", metadata: { note: 'said "100%"' } });
  expect((await report({ activity_type: "gossip" })).body.error).toContain("invalid activity_type");

  const found = async (q) => (await agent.get(`${own}/session-search?q=${encodeURIComponent(q)}`)).body;
  expect(await found("üBER")).toMatchObject([{ kind: "activity", label: "agent_log", content: "Übersicht" }]);
  expect(await found('"100%"')).toMatchObject([{ content: "second", request_body: { note: 'said "100%"' } }]);
  expect([(await found("")).length, (await found("s%d")).length]).toEqual([2, 0]);
  expect((await found("")).map(({ id }) => id)).not.toContain("ignored");
});
