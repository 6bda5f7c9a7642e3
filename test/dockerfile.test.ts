import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, tempDir } from "./support/cleanup.ts";

const DOCKERFILE = readFileSync(join(import.meta.dir, "../Dockerfile"), "utf8");

function answering(status) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("", { status }) });
  afterTest(() => server.stop(true));
  return server.url.origin;
}

test.if(Bun.which("curl") !== null).each([
  [200, 503, true],
  [503, 200, false],
])("the image's health check believes the server's %d, not a proxy's %d", async (own, proxied, healthy) => {
  const data = tempDir();
  writeFileSync(join(data, "server-url"), answering(own));
  const check = /^HEALTHCHECK .* CMD (.*)$/m.exec(DOCKERFILE)[1].replace("/data/", `${data}/`);
  const env = { PATH: process.env.PATH, http_proxy: answering(proxied) };
  expect((await Bun.spawn(["sh", "-c", check], { env, stderr: "ignore" }).exited) === 0).toBe(healthy);
});
