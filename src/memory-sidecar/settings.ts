import { type Environment, environmentReader } from "../infra/environment.ts";
import { UsageError } from "../infra/errors.ts";

export type DatabaseAddress = { engine: "postgres"; url: string } | { engine: "sqlite"; path: string };

export interface SidecarSettings {
  database: DatabaseAddress;
  host: string;
  port: number;
  token: string | null;
  migrationsDir: string | null;
  skipMigrations: boolean;
}

const DATABASE_RULE = "a postgres:// URL, or sqlite: and the path of a file";

export function readSidecarSettings(env: Environment): SidecarSettings {
  const read = environmentReader(env);
  const database = read.parsed("MEMORY_PLUGIN_DATABASE_URL", DATABASE_RULE, parseDatabase);
  if (!database) throw new UsageError(`set MEMORY_PLUGIN_DATABASE_URL to ${DATABASE_RULE}`);
  const address = read.parsed("MEMORY_PLUGIN_LISTEN_ADDR", "a host and port, such as 127.0.0.1:9100", parseAddress);
  return {
    database,
    ...(address ?? { host: "127.0.0.1", port: 9100 }),
    token: read.text("MEMORY_PLUGIN_TOKEN"),
    migrationsDir: read.text("MEMORY_PLUGIN_MIGRATIONS_DIR"),
    skipMigrations: read.text("MEMORY_PLUGIN_SKIP_MIGRATE") === "1",
  };
}

function parseDatabase(text: string): DatabaseAddress | undefined {
  if (/^postgres(ql)?:\/\//.test(text)) return { engine: "postgres", url: text };
  const path = /^sqlite:(?:\/\/)?(.+)$/.exec(text)?.[1];
  return path ? { engine: "sqlite", path } : undefined;
}

function parseAddress(text: string): { host: string; port: number } | undefined {
  const [, bracketed, host, port] = /^(?:\[(.+)\]|([^:/]*)):(\d{1,5})$/.exec(text) ?? [];
  return Number(port) <= 65_535 ? { host: bracketed || host || "0.0.0.0", port: Number(port) } : undefined;
}
