import { once } from "node:events";
import { connect, createServer } from "node:net";
import { afterTest } from "./cleanup.ts";

/**
 * A TCP relay in front of a loopback port. `silence` does to the open connections what a NAT does when it forgets
 * them: nothing passes any more, and neither end is told.
 */
export async function startWire(port) {
  const lines = new Set();
  const relay = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    const line = { near, far, silent: false };
    lines.add(line);
    near.on("data", (bytes) => line.silent || far.write(bytes));
    far.on("data", (bytes) => line.silent || near.write(bytes));
    far.on("close", () => line.silent || near.end());
    near.on("close", () => {
      lines.delete(line);
      far.end();
    });
    for (const end of [near, far]) end.on("error", () => {});
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    for (const { near } of lines) near.destroy();
    relay.close();
  });
  return {
    url: `ws://127.0.0.1:${relay.address().port}`,
    /** The connections that the client still holds, silent ones included. */
    held: () => lines.size,
    cut() {
      for (const { near } of lines) near.destroy();
    },
    silence() {
      for (const line of lines) line.silent = true;
    },
  };
}
