/** The tables of `migrations/control-plane/0002-hosting.ts`. */
export type HostingTables = Record<never, never>;
