export const SCHEMA_NAMES = ["org", "config", "bundle"] as const;

export type SchemaName = (typeof SCHEMA_NAMES)[number];
