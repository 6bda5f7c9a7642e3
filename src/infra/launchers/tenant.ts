import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type DataDir, dataDirAt } from "../data-dir.ts";
import type { Environment } from "../environment.ts";
import type { Backend } from "./backend.ts";

export const TENANT_STOP_SECONDS = 10;

export interface StartedTenant {
  /** Where it listens, seen from this machine; null until that is known. */
  address(): string | null;
  /** How it ended, in words such as "exit status 1". */
  ended: Promise<string>;
}

/** Where one org's server and agents run. */
export interface TenantPlace {
  /** Adds to `env` what only the place knows: the data folder, the port and the way to the control plane. */
  start(env: Environment): Promise<StartedTenant>;
  /** Stops the server and its agents, also those that an earlier run of the control plane has left. */
  stop(): Promise<void>;
  /** Good until the next `stop`. */
  agents(): Promise<Backend>;
  /** The end of the server's output, over all its launches. */
  output(maxBytes: number): Promise<string>;
  /** After `stop`. Safe to repeat. */
  erase(): Promise<void>;
}

export interface TenantBackend {
  name: string;
  place(orgId: string): TenantPlace;
  close(): void;
}

export interface TenantFolders {
  root: string;
  /** The server's own, and all that it may see. */
  server: DataDir;
  /** The agents' files and consoles. */
  agents: DataDir;
  temp: string;
  console: string;
}

export function tenantFolders(dataFolder: string, orgId: string): TenantFolders {
  const root = join(dataFolder, "tenants", orgId);
  const [server, agents] = [dataDirAt(join(root, "server")), dataDirAt(join(root, "agents"))];
  return { root, server, agents, temp: join(root, "tmp"), console: join(root, "console.log") };
}

export async function eraseFolders({ root }: TenantFolders): Promise<void> {
  const remove = (): Promise<void> => rm(root, { recursive: true, force: true });
  await remove().catch(async () => {
    // An agent may have made a folder read-only, as Go's module cache does.
    await Bun.spawn(["chmod", "-R", "u+rwX", root], { stdout: "ignore", stderr: "ignore" }).exited;
    await remove();
  });
}
