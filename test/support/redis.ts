import { afterTest, tempDir } from "./cleanup.ts";
import { freePort } from "./ports.ts";
import { until } from "./wait.ts";

export const hasRedis = Boolean(Bun.which("redis-server"));

/** A Redis server of the test's own. */
export async function startRedis() {
  const port = freePort();
  const options = ["--port", String(port), "--bind", "127.0.0.1", "--save", "", "--dir", tempDir()];
  const child = Bun.spawn(["redis-server", ...options], { stdout: "ignore" });
  const stop = () => {
    child.kill("SIGKILL");
    return child.exited;
  };
  afterTest(stop);
  const probe = { hostname: "127.0.0.1", port, socket: { open: (socket) => socket.end(), data() {} } };
  await until(() => Bun.connect(probe).catch(() => null), "Redis to listen");
  return { url: `redis://127.0.0.1:${port}`, stop };
}
