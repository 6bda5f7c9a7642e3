import { type Static, Type } from "@sinclair/typebox";
import { Nullable, OneOf } from "./schema.ts";

export const InstructionScope = OneOf(["global", "workspace"]);
export type InstructionScope = Static<typeof InstructionScope>;

const fields = {
  title: Type.String({ minLength: 1, maxLength: 200 }),
  content: Type.String({ minLength: 1, maxLength: 8192, description: "Markdown" }),
  priority: Type.Optional(Type.Integer({ minimum: -1e9, maximum: 1e9, description: "Higher comes first" })),
  enabled: Type.Optional(Type.Boolean()),
};

export const CreateInstruction = Type.Object({
  scope: InstructionScope,
  scope_target: Type.Optional(Nullable(Type.String({ description: "The workspace's id, for the scope `workspace`" }))),
  ...fields,
});
export type CreateInstruction = Static<typeof CreateInstruction>;

export const ChangeInstruction = Type.Partial(Type.Object(fields));
export type ChangeInstruction = Static<typeof ChangeInstruction>;

export interface Instruction extends Required<CreateInstruction> {
  id: string;
  created_at: string;
  updated_at: string;
}
