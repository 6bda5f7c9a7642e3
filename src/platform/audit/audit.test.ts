import { expect, test } from "bun:test";
import { createHash, createHmac, pbkdf2Sync } from "node:crypto";
import { joinAs, startPushAgent } from "../../../test/support/agents.ts";
import { message } from "../../../test/support/client.ts";
import { startModelServer } from "../../../test/support/model-server.ts";
import { startPlatform } from "../../../test/support/platform.ts";

async function withLedger(messages) {
  const server = await startPlatform({ AUDIT_LEDGER_SALT: "the auditor's secret" });
  const agent = await joinAs(server, startPushAgent());
  const send = () => server.ask(agent.id, "a private matter");
  await Promise.all(Array.from({ length: messages }, send));
  const read = async (query = "") => (await agent.get(`/workspaces/${agent.id}/audit?${query}`)).body;
  return { server, agent, send, read };
}

test("each task's start and end form a chain that an auditor can check with the secret alone", async () => {
  const { server, read } = await withLedger(20);
  const { events, total, chain_valid } = await read();
  expect([total, chain_valid, JSON.stringify(events).includes("private")]).toEqual([40, true, false]);

  const key = pbkdf2Sync("the auditor's secret", "molecule-audit-ledger-v1", 210_000, 32, "sha256");
  for (const [index, { hmac, workspace_id: _, ...signed }] of events.entries()) {
    expect(signed.prev_hmac).toBe(events[index - 1]?.hmac ?? null);
    expect(
      createHmac("sha256", key)
        .update(JSON.stringify(signed, Object.keys(signed).sort()))
        .digest("hex"),
    ).toBe(hmac);
  }
  const task = await server.app.tasks.store.find(events[0].session_id);
  expect((await read(`session_id=${task.id}`)).events).toMatchObject([
    { operation: "task_start", input_hash: createHash("sha256").update(task.request).digest("hex") },
    { operation: "task_end", timestamp: expect.stringMatching(/:\d\dZ$/) },
  ]);
});

test.each([
  ["a changed row", (sql) => sql.updateTable("audit").set({ risk_flag: 1 }).where("seq", "=", 3).execute()],
  ["a removed first row", (sql) => sql.deleteFrom("audit").where("seq", "=", 1).execute()],
  ["a removed middle row", (sql) => sql.deleteFrom("audit").where("seq", "=", 3).execute()],
  ["a removed last row", (sql) => sql.deleteFrom("audit").where("seq", "=", 6).execute()],
  ["every row removed", (sql) => sql.deleteFrom("audit").execute()],
  ["a removed end", (sql) => sql.deleteFrom("audit_ends").execute()],
  [
    "a removed last row with the end moved back",
    async (sql) => {
      const { prev_hmac } = await sql.deleteFrom("audit").where("seq", "=", 6).returningAll().executeTakeFirst();
      await sql.updateTable("audit_ends").set({ hmac: prev_hmac }).execute();
    },
  ],
])("%s makes the chain invalid on every page, and later events do not mend it", async (_, tamper) => {
  const { server, read, send } = await withLedger(3);
  await server.app.db.write(({ sql }) => tamper(sql));
  expect((await read("limit=1")).chain_valid).toBe(false);
  await send();
  expect((await read("limit=1")).chain_valid).toBe(false);
});

test("a write that is rolled back leaves nothing in the chain", async () => {
  const { server, agent, read } = await withLedger(1);
  const letter = { envelope: message("x", { messageId: "m" }), source: "user", targetId: agent.id };
  const undone = server.app.db.write(async (tx) => {
    await server.app.tasks.admit(tx, letter);
    throw new Error("undone");
  });
  await expect(undone).rejects.toThrow("undone");
  expect(await read()).toMatchObject({ total: 2, chain_valid: true });
});

test("the ledger filters by time and type, and pages by cursor", async () => {
  const { server, agent, read } = await withLedger(2);
  server.clock.advance(3_600_000);
  const between = new Date(server.clock.now() - 60_000).toISOString();
  const path = `/workspaces/${agent.id}/approvals`;
  const { approval_id } = (await agent.post(path, { action: "deploy" })).body;
  await server.admin.post(`${path}/${approval_id}/decide`, { decision: "approved" });
  const types = async (query) => (await read(query)).entries.map((entry) => entry.event_type);

  expect([await types(`from=${between}`), await types(`to=${between}`)]).toEqual([
    ["gate", "hitl"],
    Array(4).fill("delegation"),
  ]);
  expect([await types("event_type=hitl"), await types("event_type=decision"), await types("offset=5")]).toEqual([
    ["hitl"],
    [],
    ["hitl"],
  ]);
  const first = await read("limit=4");
  expect(await read(`limit=4&cursor=${first.cursor}`)).toMatchObject({ total: 6, cursor: null, events: { length: 2 } });
  expect((await read("from=noon")).error).toContain("from must be an RFC 3339 time");
});

test("an agent's model calls and tool calls are recorded under its task", async () => {
  const model = startModelServer(({ last }) =>
    last.role === "tool" ? "none" : { toolCalls: [{ name: "list_peers", input: {} }] },
  );
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process", ...model.env("openai") });
  const id = await server.create();
  await server.ask(id, "who is there?");
  const { events, chain_valid } = (await server.admin.get(`/workspaces/${id}/audit`)).body;
  expect(events.map((event) => event.operation)).toEqual([
    "task_start",
    "llm_call",
    "llm_call",
    "tool_call",
    "task_end",
  ]);
  expect([chain_valid, events[1].model_used, new Set(events.map((event) => event.session_id)).size]).toEqual([
    true,
    "openai:test-model",
    1,
  ]);
});

test("a ledger pages newest first, and the list of ledgers shows one that was emptied as broken", async () => {
  const { server, agent, read } = await withLedger(2);
  const first = await read("newest_first=true&limit=3");
  const second = await read(`newest_first=true&limit=3&cursor=${first.cursor}`);
  expect([...first.events, ...second.events]).toEqual((await read()).events.toReversed());

  await server.create({ name: "Idle" });
  const ledgers = async (query) => (await server.admin.get(`/admin/audit?${query}`)).body;
  expect(await ledgers("")).toMatchObject([{ workspace_id: agent.id, total: 4, chain_valid: null }]);
  expect(await ledgers("verify=true")).toMatchObject([{ chain_valid: true }]);
  await server.app.db.write(({ sql }) => sql.deleteFrom("audit").execute());
  expect(await ledgers("verify=true")).toMatchObject([{ total: 0, last_at: null, chain_valid: false }]);
});
