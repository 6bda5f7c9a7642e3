import { Database } from "bun:sqlite";
import { expect } from "bun:test";
import { join } from "node:path";
import { sql } from "kysely";
import { parseBackup } from "../../src/platform/memory/import.ts";
import { tempDir } from "../support/cleanup.ts";
import { runSidecar, startRemembering } from "../support/memory.ts";
import { inCode } from "./page.ts";
import { list, padded } from "./sizes.ts";
import { BY_REQUEST, capped, edge, slow } from "./trials.ts";

const numbers = (count) =>
  `with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${count})`;
const record = { content: "a", kind: "fact", source: "agent" };
const backup = (textOf) => () => (count) => void parseBackup(Buffer.from(textOf(count)));
const MAX_ENTRIES = inCode("platform/memory/import.ts", "MAX_ENTRIES");

async function memoriesOfWorkspace(limit, [status]) {
  const server = await startRemembering();
  const [full, other] = [await server.member("Full"), await server.member("Other")];
  const room = 120;
  const fill = sql`${sql.raw(numbers(limit - room))}
    insert into memories (id, workspace_id, scope, namespace, created_at, content, content_sha256, terms)
    select 'm' || n, ${full.id}, 'LOCAL', 'general', '2030-01-01T00:00:00.000Z', 'a', 'a', '' from numbers`;
  await server.app.db.write((tx) => fill.execute(tx.sql));
  const commit = (content) => full.post(full.path, { content, scope: "TEAM" });

  const answers = await Promise.all(list(room + 30, (at) => commit(`memory ${at}`)));
  const refused = answers.filter((answer) => answer.status !== 201).map(({ status, body }) => [status, body.error]);
  expect(refused).toEqual(list(30, () => [status, expect.stringContaining(`${limit} memories`)]));
  await other.remember("another workspace has room of its own");

  await full.delete(`${full.path}/${answers.find((answer) => answer.status === 201).body.id}`);
  const entries = list(2000, (at) => ({ workspace_name: "Full", content: `entry ${at}`, scope: "LOCAL" }));
  const { body } = await server.admin.post("/admin/memories/import", entries);
  expect(body).toMatchObject({ imported: 1, errors: 1999 });
  expect(body.problems[0].error).toContain(`${limit} memories`);
}

async function memoriesOfNamespace(limit, [status]) {
  const file = join(tempDir(), "sidecar.db");
  const sidecar = await runSidecar({ env: { MEMORY_PLUGIN_DATABASE_URL: `sqlite:${file}` } });
  await sidecar.put("/v1/namespaces/team:a", { kind: "team" });
  using db = new Database(file);
  db.run(`${numbers(limit - 1)} insert into memory_records (id, namespace, kind, source, pin, created_at, content, terms)
    select n, 'team:a', 'fact', 'agent', 0, '2030-01-01T00:00:00.000Z', 'a', '' from numbers`);
  const write = (id) => sidecar.post("/v1/namespaces/team:a/memories", { ...record, id });

  const last = await write();
  expect(last.status).toBe(201);
  for (let more = 0; more < 20; more++) {
    expect(await write()).toMatchObject({ status, body: { message: expect.stringContaining(`${limit} memories`) } });
  }
  expect((await write(last.body.id)).status).toBe(201);
  await sidecar.request("DELETE", `/v1/memories/${last.body.id}`, { requested_by_namespace: "team:a" });
  expect((await write()).status).toBe(201);
}

export const MEMORY = {
  "Memories that one workspace": [memoriesOfWorkspace],
  "A search of memories": [
    BY_REQUEST,
    capped(
      async () => {
        const server = await startRemembering();
        return async (count) => {
          const member = await server.member("Reader");
          await server.seed(
            member.id,
            list(count, (at) => ({ content: `fact ${at}` })),
          );
          return (await member.search({ q: "fact", limit: count })).length;
        };
      },
      { far: 5 },
    ),
  ],
  "An import of memories": [
    BY_REQUEST,
    edge(
      /^413 .*memories/,
      backup((count) => `[${"0,".repeat(count - 1)}0]`),
      { far: 2 },
    ),
    slow(
      MAX_ENTRIES * inCode("platform/memory/import.ts", "VALUES_PER_ENTRY"),
      edge(
        /^413 .*values/,
        backup((count) => `[[${"0,".repeat(count - 2)}0]]`),
        { far: 5 },
      ),
    ),
  ],
  "A request to the memory sidecar": [
    edge(/^400 .*too large/, async () => {
      const sidecar = await runSidecar();
      return (size) => sidecar.post("/v1/namespaces/team:a/memories", padded(record, size));
    }),
  ],
  "Memories in a namespace": [slow(inCode("memory-sidecar/records.ts", "MAX_RECORDS"), memoriesOfNamespace)],
};
