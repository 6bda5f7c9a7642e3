import { expect, test } from "bun:test";
import { serveBinary } from "./support/binary.ts";
import { until } from "./support/wait.ts";

const MEMBERS = Array.from({ length: 600 }, (_, at) => ({ name: `Member ${at}` }));
const namesOn = async (server) => (await server.admin.get("/workspaces")).body.map(({ name }) => name).sort();
const WHOLE = ["Lead", ...MEMBERS.map(({ name }) => name)].sort();

/** Kills the server when the import's first write has been committed, and starts it again. */
async function killDuring(server, path, body) {
  const events = await server.admin.socket("/ws");
  const killed = new Promise((resolve) => events.ws.addEventListener("message", () => resolve(server.kill())));
  await expect(server.admin.post(path, body)).rejects.toThrow();
  await killed;
  await server.start();
}

test("an org import that a kill cut short is completed by the next one", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const org = { template: { name: "Large", workspaces: [{ name: "Lead", children: MEMBERS }] } };
  await killDuring(server, "/org/import", org);
  const partial = await namesOn(server);
  expect(partial.length).toBeWithin(1, WHOLE.length);

  const { body } = await server.admin.post("/org/import", org);
  expect(body.workspaces.filter(({ skipped }) => skipped)).toHaveLength(partial.length);
  expect(await namesOn(server)).toEqual(WHOLE);
});

test("a bundle import that a kill cut short is taken back, and a finished one is not", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  await server.admin.post("/bundles/import", { name: "Earlier", sub_workspaces: [{ name: "Earlier member" }] });
  const bundle = { name: "Lead", sub_workspaces: MEMBERS };
  await killDuring(server, "/bundles/import", bundle);
  await until(async () => (await namesOn(server)).length === 2, "the partial team to go");
  expect(server.output().stderr.match(/import was cut short/g)).toHaveLength(1);

  expect((await server.admin.post("/bundles/import", bundle)).status).toBe(201);
  expect(await namesOn(server)).toEqual(["Earlier", "Earlier member", ...WHOLE]);
});
