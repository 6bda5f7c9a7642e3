import { expect, test } from "bun:test";
import { serveBinary } from "./support/binary.ts";

test("approve lists what waits, in full and without escapes, and approve and deny decide by the short id", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const agent = await server.workspace({ name: "Deployer" });
  const path = `/workspaces/${agent.id}/approvals`;
  const ask = async (action) =>
    (await agent.post(path, { action, context: { host: "prod-1" } })).body.approval_id.slice(-8);
  const [safe, rash] = [await ask("restart\u001b[2J the API"), await ask("drop the database")];

  const { stdout } = await server.cli(["approve"]);
  for (const shown of [safe, "Deployer", "drop the database", '"host": "prod-1"']) expect(stdout).toContain(shown);
  expect(stdout).not.toContain("\u001b");

  expect([(await server.cli(["approve", safe])).code, (await server.cli(["deny", rash])).code]).toEqual([0, 0]);
  expect((await agent.get(path)).body.map(({ status }) => status)).toEqual(["denied", "approved"]);
  expect(await server.cli(["approve", rash])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no approval with that id"),
  });
});
