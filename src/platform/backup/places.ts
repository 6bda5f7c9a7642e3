import { connect } from "node:net";
import { resolve } from "node:path";
import { bareHost } from "../../infra/addresses.ts";
import { type DataDir, readValue } from "../../infra/data-dir.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { readImageName } from "../../infra/launchers/docker/names.ts";
import { createVault, parseKey } from "../../infra/vault.ts";
import { readSidecarSettings } from "../../memory-sidecar/settings.ts";
import { keyCheckOf } from "../secrets/vault.ts";
import { readSettings, type Settings } from "../settings.ts";

const PROBE_MS = 2000;

export const WORKSPACES = "workspaces";
/** What a backup takes from the data folder, by name. */
export const FOLDERS = [WORKSPACES, "templates", "org-templates", "plugins"];
export const ENCRYPTION_KEY = "encryption-key";
export const KEYS = [ENCRYPTION_KEY, "admin-token"];
/** The name in a backup of the memory sidecar's own SQLite file, wherever that lies. */
export const SIDECAR = "memory-sidecar.db";

export function isPlace({ kind, path }: { kind: string; path: string }): boolean {
  return kind === "folder" ? FOLDERS.includes(path) : kind === "file" && [...KEYS, SIDECAR].includes(path);
}

/** Where one installation keeps its data. */
export interface Installation extends Pick<Settings, "dataDir" | "databaseUrl" | "encryptionKey"> {
  /** Null unless the memory sidecar has a SQLite file of its own. */
  sidecarFile: string | null;
  sidecarHasOwnPostgres: boolean;
  /** What it takes to reach its volumes. */
  docker: Pick<Settings, "provisioner" | "baseImage"> & { env: Environment; swarmImage: string | null };
}

export function readInstallation(env: Environment): Installation {
  const { dataDir, databaseUrl, encryptionKey, provisioner, baseImage } = readSettings(env);
  const sidecar = environmentReader(env).text("MEMORY_PLUGIN_DATABASE_URL") ? readSidecarSettings(env).database : null;
  const file = sidecar?.engine === "sqlite" ? resolve(sidecar.path) : null;
  return {
    dataDir,
    databaseUrl,
    encryptionKey,
    sidecarFile: file === dataDir.database && !databaseUrl ? null : file,
    sidecarHasOwnPostgres: sidecar?.engine === "postgres" && sidecar.url !== databaseUrl,
    docker: {
      env,
      provisioner,
      baseImage,
      swarmImage: provisioner === "swarm" ? readImageName(environmentReader(env), "MOLECULE_SWARM_IMAGE") : null,
    },
  };
}

export function keyFits(key: Buffer | string | null, check: string | null): boolean {
  const bytes = typeof key === "string" ? parseKey(key.trim()) : key;
  return check === null || (!!bytes && keyCheckOf(createVault(bytes)) === check);
}

/** Whether something listens at the address that a server left in the folder. One on Postgres holds no lock there. */
export async function hasListener(dataDir: DataDir): Promise<boolean> {
  const url = URL.parse(readValue(dataDir.address) ?? "");
  if (!url) return false;
  const port = Number(url.port) || (url.protocol === "https:" ? 443 : 80);
  const socket = connect({ host: bareHost(url.hostname), port, timeout: PROBE_MS });
  return new Promise<boolean>((settle) => {
    socket.on("connect", () => settle(true));
    socket.on("error", () => settle(false)).on("timeout", () => settle(false));
  }).finally(() => socket.destroy());
}
