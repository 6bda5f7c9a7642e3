export type OversightTables = Record<never, never>;
