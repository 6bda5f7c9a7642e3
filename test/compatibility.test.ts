import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { program } from "../src/cli/program.ts";
import { version } from "../src/infra/self.ts";
import { apiBreaks } from "./compatibility/api.ts";
import { commandBreaks, commandsOf } from "./compatibility/commands.ts";
import { migrationPrints } from "./compatibility/migrations.ts";
import { answersTo, FIXTURES, reopen, unpackData } from "./compatibility/stored.ts";
import { emptyStorage, restoreTo } from "./support/backups.ts";
import { untilState } from "./support/client.ts";
import { runSidecar } from "./support/memory.ts";
import { startModelServer } from "./support/model-server.ts";
import { startPlatform } from "./support/platform.ts";
import { onPostgres } from "./support/storage.ts";
import { decide } from "./support/tool-company.ts";

const RELEASES = readdirSync(FIXTURES).filter((name) => /^\d+\.\d+\.\d+/.test(name));

test("this version has its fixtures, which `make fixtures` writes", () => {
  expect(RELEASES).toContain(version);
});

async function expectCredentials(server, { ids, tokens }) {
  const cookie = tokens.cookie.replace("<port>", new URL(server.url).port);
  const callers = [tokens.admin, tokens.orgKey, tokens.revokedKey].map((token) => server.as(token));
  const answers = [...callers, server.as(undefined, { cookie })].map((caller) => caller.get("/workspaces"));
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 200, 401, 200]);
  const { body } = await server.as(tokens.remote).get(`/workspaces/${ids.remote}/secrets/values`);
  expect(body).toMatchObject({ SHARED: "for all ✓", OWN: "two\nlines" });

  const provider = startModelServer(() => "", { apiKey: "key-of-the-fixture" });
  const moved = { kind: "openai", base_url: `${provider.url}/v1` };
  expect((await server.admin.post("/settings/providers/spare/try", moved)).body).toMatchObject({ ok: true });
}

async function expectWorkToGoOn(server, { ids, tokens }) {
  const remote = server.as(tokens.remote);
  expect(server.telegram.shown("5")).toMatchObject([{ text: "Until six" }]);
  await remote.post(`/tasks/${ids.openTask}/reply`, { text: "From nine" });
  expect((await untilState(server, ids.openTask, "completed")).result).toBe("From nine");
  expect((await decide(server, { workspace_id: ids.remote, id: ids.openApproval }, "approved")).status).toBe(200);
  const found = await remote.get(`/workspaces/${ids.remote}/memories?q=puppy`);
  expect(found.body).toMatchObject([{ content: "The dog sleeps by the door" }]);
  expect(server.embeddings.calls.flatMap(({ input }) => input)).toEqual(["puppy"]);

  await server.admin.post(`/workspaces/${ids.lead}/resume`);
  expect(await server.ask(ids.lead, "Once more", { contextId: "kept" })).toBe("Hello");
  const { system, messages } = server.model.requests.find(({ last }) => last.text.includes("Once more"));
  for (const rule of ["Quote no address.", "Be brief.", "Say please."]) expect(system).toContain(rule);
  expect(messages[0].text).toContain("Order more tea");
  const ledgers = (await server.admin.get("/admin/audit?verify=true")).body;
  expect(ledgers.map(({ chain_valid }) => chain_valid)).toEqual([true, true, true]);
}

async function expectSidecarMemories(storage, { ids }) {
  const sidecar = await runSidecar({ storage });
  const env = { ...sidecar.platformEnv, MEMORY_V2_CUTOVER: "true", MEMORY_PLUGIN_TIMEOUT: "20s" };
  const server = await startPlatform(env, { storage });
  const recall = async (id) =>
    (await server.admin.get(`/workspaces/${id}/memories`)).body.map(({ content }) => content);
  expect([await recall(ids.remote), await recall(ids.newcomer)]).toEqual([
    ["Held by the sidecar"],
    ["Owed to the sidecar"],
  ]);
}

describe.each(RELEASES)("against release %s", (release) => {
  const folder = join(FIXTURES, release);
  const stored = (name) => JSON.parse(readFileSync(join(folder, name), "utf8"));

  async function expectWhole(storage) {
    const [facts, answers] = [stored("facts.json"), stored("answers.json")];
    const server = await reopen(storage, facts);
    const now = await answersTo(server, Object.keys(answers));
    for (const path of Object.keys(answers)) expect({ [path]: now[path] }).toMatchObject({ [path]: answers[path] });
    await expectCredentials(server, facts);
    await expectWorkToGoOn(server, facts);
    await server.stop();
    await expectSidecarMemories(storage, facts);
  }

  test("no route, caller, parameter or field is gone or narrower", async () => {
    const server = await startPlatform();
    expect(apiBreaks(stored("openapi.json"), (await server.admin.get("/openapi.json")).body)).toEqual([]);
  });

  test("no command, argument or flag is gone or narrower", () => {
    expect(commandBreaks(stored("commands.json"), commandsOf(program()))).toEqual([]);
  });

  test("its migrations are unedited, and come before all others", async () => {
    const now = await migrationPrints();
    for (const [set, released] of Object.entries(stored("migrations.json"))) {
      expect(now[set].slice(0, released.length)).toEqual(released);
    }
  });

  test.skipIf(onPostgres)("its data folder opens whole", async () => {
    await expectWhole(await unpackData(folder));
  });

  test("its backup is restored whole", async () => {
    const storage = await emptyStorage();
    await restoreTo(storage, join(folder, "server.backup"));
    await expectWhole(storage);
  });

  test("its bundle gives the same team", async () => {
    const server = await startPlatform();
    const { body } = await server.admin.post("/bundles/import", readFileSync(join(folder, "team.bundle.json")));
    expect((await server.admin.get(`/bundles/export/${body.workspace_id}`)).body).toMatchObject(
      stored("team.bundle.json"),
    );
  });
});
