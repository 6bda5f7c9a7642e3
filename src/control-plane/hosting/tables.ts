/** The tables of `migrations/control-plane/0002-hosting.ts`. */
export interface HostingTables {
  tenants: {
    org_id: string;
    token_hash: string;
    sealed_token: string;
    /** With which the tenant encrypts its own secrets. */
    sealed_key: string;
    /** 1 from an operator's stop until their start. */
    stopped: number;
  };
  /** Whose a workspace is, from its first launch until its files are erased. */
  hosted_workspaces: { id: string; org_id: string };
}
