import { join } from "node:path";
import type { MountSettings } from "dockerode";

const HOME = "/opt/molecule";
const SOCKETS = "/run/molecule";

export const SOCKET_NAME = "server.sock";
export const SERVER_SOCKET = `${SOCKETS}/${SOCKET_NAME}`;
export const EXECUTABLE = `${HOME}/molecule`;
export const HELPER_SCRIPT = `${HOME}/helper.js`;

const CHECKOUT = Bun.isStandaloneExecutable ? [] : ["src", "node_modules", "package.json"];

/** This program's command line inside a container. */
export const PROGRAM = Bun.isStandaloneExecutable
  ? [EXECUTABLE]
  : [EXECUTABLE, "--no-env-file", "--config=/dev/null", `${HOME}/src/main.ts`];

export function bind(Source: string, Target: string, ReadOnly = true): MountSettings {
  return { Type: "bind", Source, Target, ReadOnly };
}

/** Mounted and not copied, so that any base image will do, and all agents share the executable's pages in memory. */
export function programMounts(): MountSettings[] {
  const sources = CHECKOUT.map((name) => bind(join(import.meta.dir, "../../../..", name), `${HOME}/${name}`));
  return [bind(process.execPath, EXECUTABLE), ...sources];
}

/** The folder and not the socket itself, which a restarted server makes anew. */
export function socketMount(folder: string): MountSettings {
  return bind(folder, SOCKETS);
}
