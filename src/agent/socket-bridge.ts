import type { AddressInfo } from "node:net";
import { forwardToSocket } from "../infra/launchers/docker/forward.ts";

/** Makes the Unix socket reachable on a loopback port, and gives that address. */
export function bridgeSocket(path: string): string {
  const { port } = forwardToSocket(path, "127.0.0.1", 0).unref().address() as AddressInfo;
  return `http://127.0.0.1:${port}`;
}
