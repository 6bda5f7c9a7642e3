import { expect, test } from "bun:test";
import { joinAs } from "../../../test/support/agents.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { createSigner } from "./chain.ts";
import { createAppend } from "./ledger.ts";

const DAY = 86_400_000;
const SALT = "the auditor's secret";
const signer = createSigner(SALT);

async function withChain(length) {
  const server = await startPlatform({ AUDIT_LEDGER_SALT: SALT, AUDIT_RETENTION_DAYS: "30" });
  const { db, loops } = server.app;
  const agent = await joinAs(server);
  const append = createAppend({ clock: server.clock, signer });
  const add = (count, workspaceId = agent.id) =>
    db.write(async (tx) => {
      for (let at = 0; at < count; at++) append(tx, { workspaceId, sessionId: "s", operation: "llm_call" });
    });
  await add(length);
  return {
    server,
    add,
    read: async (query = "", id = agent.id) => (await server.admin.get(`/workspaces/${id}/audit?${query}`)).body,
    tamper: (change) => db.write(({ sql }) => change(sql)),
    pruneAfter(days) {
      server.clock.advance(days * DAY);
      return loops.tick("history-pruning");
    },
  };
}

const alter =
  (seq, risk_flag = 1) =>
  (sql) =>
    sql.updateTable("audit").set({ risk_flag }).where("seq", "=", seq).execute();

test("a pruned ledger verifies, says how much is gone, and goes on even from nothing", async () => {
  const { server, add, read, pruneAfter } = await withChain(250);
  const other = await server.create();
  await add(3, other);
  const last = (await read("newest_first=true")).events[0];
  await pruneAfter(20);
  await add(2);
  await pruneAfter(11);
  const left = await read();
  expect(left).toMatchObject({ total: 2, pruned: 250, chain_valid: true });
  expect(left.events[0].prev_hmac).toBe(last.hmac);
  expect(await read("", other)).toMatchObject({ total: 0, pruned: 3, chain_valid: true });
  await pruneAfter(20);
  await add(1);
  expect(await read()).toMatchObject({ total: 1, pruned: 252, chain_valid: true });
});

test("pruning stops at a break, which stays to be seen", async () => {
  const { read, tamper, pruneAfter } = await withChain(5);
  await tamper(alter(3));
  await pruneAfter(31);
  expect(await read()).toMatchObject({ total: 3, pruned: 2, chain_valid: false });
});

test.each([
  ["a removed start", (sql) => sql.deleteFrom("audit_starts").execute()],
  ["a changed count", (sql) => sql.updateTable("audit_starts").set({ pruned: 1 }).execute()],
  ["a removed oldest event", (sql) => sql.deleteFrom("audit").where("seq", "=", 3).execute()],
  [
    "every event removed, with the sealed end as the start",
    async (sql) => {
      await sql.deleteFrom("audit").execute();
      const end = await sql.selectFrom("audit_ends").select(["hmac", "seal"]).executeTakeFirst();
      await sql.updateTable("audit_starts").set(end).execute();
    },
  ],
])("after pruning, %s makes the chain invalid", async (_, change) => {
  const { add, read, tamper, pruneAfter } = await withChain(2);
  await pruneAfter(20);
  await add(2);
  await pruneAfter(11);
  expect(await read()).toMatchObject({ pruned: 2, chain_valid: true });
  await tamper(change);
  expect((await read()).chain_valid).toBe(false);
});

test("a long chain is checked from where the last check ended, and whole each hour, on request or on doubt", async () => {
  const { server, add, read, tamper, pruneAfter } = await withChain(1100);
  const valid = async (query) => (await read(`limit=1&${query}`)).chain_valid;
  const { checked_at } = await read("limit=1");
  await add(5);
  await tamper(alter(1050));
  expect(await read("limit=1")).toMatchObject({ total: 1105, chain_valid: true, checked_at });
  expect([await valid("verify=true"), await valid("")]).toEqual([false, false]);

  for (const reveal of [() => read("offset=1049"), () => server.clock.advance(3_600_000)]) {
    await tamper(alter(1050, 0));
    expect(await valid("")).toBe(true);
    await tamper(alter(1050));
    await reveal();
    expect(await valid("")).toBe(false);
  }

  await tamper(alter(1050, 0));
  let pruning = true;
  const pruned = pruneAfter(31).finally(() => {
    pruning = false;
  });
  while (pruning) expect(await valid("verify=true")).toBe(true);
  await pruned;
  await add(1100);
  expect(await read("limit=1")).toMatchObject({ total: 1100, pruned: 1105, chain_valid: true });
  await tamper((sql) =>
    sql
      .deleteFrom("audit")
      .where("seq", "=", sql.selectFrom("audit").select(sql.fn.max("seq").as("seq")))
      .execute(),
  );
  expect(await valid("")).toBe(false);
}, 30_000);
