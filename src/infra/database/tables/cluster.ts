export type ClusterTables = Record<never, never>;
