import { type Static, Type } from "@sinclair/typebox";

/** What a tenant and its control plane say to each other about workspaces. */
export const TENANT_TOKEN_HEADER = "x-molecule-admin-token";

export const Provision = Type.Object({
  org_id: Type.String({ maxLength: 100 }),
  workspace_id: Type.String({ maxLength: 100 }),
  runtime: Type.Optional(Type.String({ maxLength: 100 })),
  tier: Type.Optional(Type.Integer({ minimum: 0, maximum: 4 })),
  platform_url: Type.Optional(Type.String({ maxLength: 2048 })),
  env: Type.Optional(Type.Record(Type.String(), Type.String())),
  /** Comes back in a report of failure, so that one about an earlier launch is told apart. */
  generation: Type.Optional(Type.Integer({ minimum: 0 })),
});

export type Provision = Static<typeof Provision>;

/** `stopped` has ended by itself, for `reason`; of one that is `terminated` nothing is left. */
export interface InstanceStatus {
  state: "running" | "stopped" | "terminated";
  reason?: string;
}

/** Lists a folder if it has `depth`, and else reads a file's chunk. */
export const FileQuestion = Type.Object({
  tier: Type.Integer({ minimum: 0, maximum: 4 }),
  root: Type.String({ maxLength: 100 }),
  path: Type.String({ maxLength: 4096 }),
  depth: Type.Optional(Type.Integer({ minimum: 1, maximum: 100 })),
  offset: Type.Optional(Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER })),
});

export type FileQuestion = Static<typeof FileQuestion>;
