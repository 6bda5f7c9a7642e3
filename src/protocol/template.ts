import { type Static, Type } from "@sinclair/typebox";
import { AnyKey } from "./schema.ts";

const Names = Type.Array(Type.String());

export const WorkspaceTemplate = Type.Object({
  id: Type.String(),
  name: Type.String(),
  description: Type.String(),
  tier: Type.Integer(),
  runtime: Type.String(),
  model: Type.String(),
  skills: Names,
  skill_count: Type.Integer(),
  models: Type.Optional(
    Type.Array(
      Type.Object({ id: Type.String(), name: Type.Optional(Type.String()), required_env: Type.Optional(Names) }),
    ),
  ),
  required_env: Type.Optional(Names),
  provision_timeout_seconds: Type.Optional(Type.Integer()),
});
export type WorkspaceTemplate = Static<typeof WorkspaceTemplate>;

export const ImportTemplate = Type.Object({
  name: Type.String({ minLength: 1, maxLength: 255 }),
  files: Type.Record(AnyKey, Type.String(), { additionalProperties: false, description: "Path to text" }),
});
export type ImportTemplate = Static<typeof ImportTemplate>;
