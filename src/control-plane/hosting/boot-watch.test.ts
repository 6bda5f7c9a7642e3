import { expect, test } from "bun:test";
import { join } from "node:path";
import { afterTest, tempDir } from "../../../test/support/cleanup.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { until } from "../../../test/support/wait.ts";
import { createProcessBackend } from "../../infra/launchers/process.ts";
import { takingTurns } from "../../infra/turns.ts";
import { createBootWatch } from "./boot-watch.ts";

/** A real server with a workspace that is starting, and a shell script in the place of its agent. */
async function booting(script, earlierOutput = "") {
  const server = await startPlatform();
  const [id, root] = [await server.create(), tempDir()];
  await Bun.write(join(root, id, "console.log"), earlierOutput);
  const agents = createProcessBackend({ root, command: ["/bin/sh", "-c", script], env: {} });
  afterTest(agents.close);
  const watch = createBootWatch({ ...server.app, inTurn: takingTurns() });
  const call = async (method, path, body) => (await server.admin.request(method, path, body)).body;
  await watch.around({ id, tenant: { call, url: () => server.url }, agents }, () =>
    agents.start({ workspaceId: id, generation: 0, serverUrl: server.url, token: "token" }),
  );
  async function afterOutput() {
    await until(async () => (await agents.output(id, 1000)) !== earlierOutput);
    await server.app.loops.tick("boot-watch");
    return server.read(id);
  }
  return { server, id, afterOutput };
}

test("an agent that ends before it is online fails its workspace at once, with its output", async () => {
  const { server, id } = await booting("echo no such module; exit 3");
  const { last_sample_error } = await server.untilStatus(id, "failed");
  expect(last_sample_error).toBe("the agent ended with exit status 3 before it was online\n\nno such module\n");
});

test("so does one that says its runtime has crashed, but not for what an earlier launch said", async () => {
  const crashed = await booting("echo RUNTIME CRASHED; read line");
  expect(await crashed.afterOutput()).toMatchObject({ status: "failed" });
  const mended = await booting("echo starting; read line", "RUNTIME CRASHED\n");
  expect(await mended.afterOutput()).toMatchObject({ status: "provisioning" });
});
