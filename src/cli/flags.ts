import type { Environment } from "../infra/environment.ts";

export interface SettingFlags {
  port?: number;
  host?: string;
  dataDir?: string;
}

/** Flags beat the environment. */
export function environmentWith({ port, host, dataDir }: SettingFlags): Environment {
  return {
    ...process.env,
    PORT: port?.toString() ?? process.env.PORT,
    MOLECULE_HOST: host ?? process.env.MOLECULE_HOST,
    MOLECULE_DATA_DIR: dataDir ?? process.env.MOLECULE_DATA_DIR,
  };
}
