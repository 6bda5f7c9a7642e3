import type { Engine } from "../migration.ts";
import postgres from "./postgres/001-memory.up.sql" with { type: "text" };
import sqlite from "./sqlite/001-memory.up.sql" with { type: "text" };

/** By file name. Each runs at every start, so it must be idempotent. */
export const sidecarMigrations: Record<Engine, Record<string, string>> = {
  sqlite: { "001-memory.up.sql": sqlite },
  postgres: { "001-memory.up.sql": postgres },
};
