// Runs in a test engine's network, and offers its containers a socket of the test outside.
import { forwardToSocket } from "../../src/infra/launchers/docker/forward.ts";

const [socket, host, port] = process.argv.slice(2);
forwardToSocket(socket, host, Number(port));
await Bun.stdin.text();
process.exit(0);
