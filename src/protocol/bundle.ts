import { type Static, type TSchema, Type } from "@sinclair/typebox";
import { AnyKey, JsonObject, Nullable } from "./schema.ts";
import type { WorkspaceStatus } from "./workspace.ts";

export const BUNDLE_SCHEMA = "1.0";

export interface BundleSkill {
  id: string;
  name: string;
  description: string;
  files: Record<string, string>;
}

/** As export and compile write it. `BundleFields` describes each field. */
export interface Bundle {
  schema: typeof BUNDLE_SCHEMA;
  id: string;
  name: string;
  description: string;
  tier: number;
  model: string;
  runtime?: string;
  author: string;
  version: string;
  system_prompt: string;
  skills: BundleSkill[];
  tools: { id: string; config: Record<string, unknown> }[];
  prompts: Record<string, string>;
  binary_files?: Record<string, string>;
  agent_card: Record<string, unknown> | null;
  sub_workspaces: Bundle[];
}

const Field = <T extends TSchema>(schema: T, description: string) =>
  Type.Optional(Type.Union([schema, Type.Null()], { description }));
const Text = (description: string) => Field(Type.String(), description);
const Files = (description: string) =>
  Field(Type.Record(AnyKey, Type.String(), { additionalProperties: false }), description);

/** One member as import accepts it. Those in `sub_workspaces` are each checked in their turn. */
export const BundleFields = Type.Object({
  schema: Field(Type.Union([Type.Literal(BUNDLE_SCHEMA), Type.Literal(1), Type.Literal("")]), 'The format: "1.0"'),
  id: Field(Type.String({ maxLength: 255 }), "Names this bundle across its versions; an update finds instances by it"),
  name: Type.String({ minLength: 1, description: "The workspace's name" }),
  description: Text("The workspace's role"),
  tier: Field(Type.Integer({ minimum: 0, maximum: 4 }), "From 1 to 4; 2 unless given"),
  model: Text("The model, which wins over the one in config.yaml"),
  runtime: Text("The runtime, where it is not the one in config.yaml"),
  author: Text("Who made it; goes into config.yaml if the bundle has none"),
  version: Text("Its version; goes into config.yaml if the bundle has none"),
  system_prompt: Text("The prompt files, joined by a blank line"),
  skills: Field(
    Type.Array(
      Type.Object({
        id: Type.String({ minLength: 1, description: "The name of its folder in skills/" }),
        name: Text("From the front matter of SKILL.md"),
        description: Text("From the front matter of SKILL.md"),
        files: Files("Path in the skill's folder to text"),
      }),
    ),
    "The folders in skills/",
  ),
  tools: Field(
    Type.Array(
      Type.Object({
        id: Type.String({ minLength: 1, description: "The tool's name" }),
        config: Type.Optional(Type.Union([JsonObject, Type.Null()], { description: "Its settings" })),
      }),
    ),
    "Optional tools; they go into config.yaml if the bundle has none",
  ),
  prompts: Files("The rest of the config folder, config.yaml included: path to text"),
  binary_files: Files("Files that are not UTF-8 text: path in the config folder to base64"),
  agent_card: Field(JsonObject, "The Agent Card, without its addresses"),
  sub_workspaces: Field(Type.Array(JsonObject), "The team's members, each a whole bundle"),
});
export type BundleFields = Static<typeof BundleFields>;

export const Duplicate = Type.Object({
  name: Type.Optional(Nullable(Type.String({ description: 'The copy\'s name; "<name> copy" unless given' }))),
});

export interface BundleExport {
  bundle: Bundle;
  /** A sentence for each file that was left out or had a secret replaced. */
  withheld: string[];
}

export interface ImportedMember {
  workspace_id: string;
  name: string;
  status: WorkspaceStatus;
  error?: string;
  /** Variables that it requires and this server does not have. */
  missing_env?: string[];
  children?: ImportedMember[];
}

export interface BundleImport extends ImportedMember {
  warnings?: string[];
  dry_run?: true;
}

export interface BundleInstance {
  id: string;
  name: string;
  status: WorkspaceStatus;
  parent_id: string | null;
  version: string;
}

export interface BundleUpdate {
  bundle_id: string;
  updated: string[];
  failed: { id: string; error: string }[];
}
