import { expect, test } from "bun:test";
import { runBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { startPlatform } from "./support/platform.ts";

// What needs an engine is in backends.test.ts, which starts one for all.
test("without an engine, `auto` says why it uses processes, and `docker` refuses to start", async () => {
  const DOCKER_HOST = `unix://${tempDir()}/absent.sock`;
  const server = await startPlatform({ MOLECULE_PROVISIONER: "auto", DOCKER_HOST, MOLECULE_IMAGE_MINE: "mine" });
  expect(server.logs.join("")).toMatch(/agents run as processes.*no Docker engine listens at .*absent.sock/);
  const failed = await server.untilStatus(await server.create({ runtime: "mine" }), "failed");
  expect(failed.last_sample_error).toContain("MOLECULE_IMAGE_MINE is not used");

  const env = { MOLECULE_PROVISIONER: "docker", DOCKER_HOST, MOLECULE_DATA_DIR: tempDir(), PORT: "0" };
  expect(await runBinary(["serve"], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("DOCKER_HOST"),
  });
});
