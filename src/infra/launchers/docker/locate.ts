import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../../environment.ts";

const SCHEME = "unix://";

/** The path of the engine's socket. Throws with the reason when there is none that this program can use. */
export function locateEngine(env: Environment, platform: string = process.platform): string {
  if (platform !== "linux") throw new Error("containers run Linux programs, and this executable is not one");
  const host = env.DOCKER_HOST?.trim();
  if (host && !host.startsWith(SCHEME)) {
    throw new Error(`DOCKER_HOST must start with ${SCHEME}, since containers mount files of this machine`);
  }
  const rootless = env.XDG_RUNTIME_DIR ? [join(env.XDG_RUNTIME_DIR, "docker.sock")] : [];
  const places = host ? [host.slice(SCHEME.length)] : ["/var/run/docker.sock", ...rootless];
  const socket = places.find((path) => existsSync(path));
  if (socket) return socket;
  throw new Error(`no Docker engine listens at ${places.join(" or ")}; start one, or name its socket in DOCKER_HOST`);
}
