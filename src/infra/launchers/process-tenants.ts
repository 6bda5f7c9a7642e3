import { mkdir, rm } from "node:fs/promises";
import { readValue } from "../data-dir.ts";
import type { Environment } from "../environment.ts";
import { type Child, spawnSupervised } from "./child.ts";
import { readConsole } from "./console-file.ts";
import { createProcessBackend } from "./process.ts";
import { eraseFolders, TENANT_STOP_SECONDS, type TenantBackend, tenantFolders } from "./tenant.ts";

interface Options {
  dataFolder: string;
  /** The program, up to its commands. */
  command: string[];
  env: Environment;
  /** How this machine reaches the control plane. */
  upstream: string;
}

/** Runs each tenant's server, and its agents, as children of the control plane. */
export function createProcessTenants({ dataFolder, command, env: own, upstream }: Options): TenantBackend {
  return {
    name: "process",
    close() {},

    place(orgId) {
      const folders = tenantFolders(dataFolder, orgId);
      const { server, temp } = folders;
      const agents = createProcessBackend({
        root: folders.agents.workspaces,
        command,
        // A tenant's code runs in the sandbox or not at all.
        env: { ...own, MOLECULE_HOST_EXEC: undefined },
        hidden: [dataFolder],
        temp,
      });
      let child: Child | undefined;

      return {
        async start(env) {
          for (const folder of [server.root, temp]) await mkdir(folder, { recursive: true, mode: 0o700 });
          await rm(server.address, { force: true });
          child = spawnSupervised([...command, "serve"], {
            cwd: server.root,
            console: folders.console,
            env: {
              ...env,
              HOME: server.root,
              TMPDIR: temp,
              MOLECULE_DATA_DIR: server.root,
              MOLECULE_HOST: "127.0.0.1",
              PORT: "0",
              MOLECULE_TRUSTED_PROXIES: "127.0.0.1",
              CP_UPSTREAM_URL: upstream,
              MOLECULE_CP_URL: upstream,
            },
          });
          return { address: () => readValue(server.address), ended: child.ended };
        },
        async stop() {
          await child?.stop(TENANT_STOP_SECONDS * 1000);
          await agents.close();
        },
        agents: async () => agents,
        output: (maxBytes) => readConsole(folders.console, maxBytes),
        erase: () => eraseFolders(folders),
      };
    },
  };
}
