/** Both stay empty unless servers share the database. */
export interface ClusterTables {
  servers: {
    id: number;
    /** JSON: fingerprints of the settings that all servers must agree on. */
    terms: string;
    /** How many broadcasts it has made, by which the others know what they have missed. */
    sent: number;
  };
  /** Each workspace's newest link. */
  links: { workspace_id: string; id: string; server_id: number };
}
