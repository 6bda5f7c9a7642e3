import { type Static, Type } from "@sinclair/typebox";
import { AnyKey, JsonObject, Nullable } from "./schema.ts";

export type EnvRequirement = string | { any_of: string[] };

export interface OrgTemplate {
  dir: string;
  name: string;
  description: string;
  /** Counts every node. */
  workspaces: number;
  required_env: EnvRequirement[];
  recommended_env: EnvRequirement[];
}

const Text = (description: string) => Type.Optional(Nullable(Type.String({ description })));
const Texts = (description: string) =>
  Type.Optional(Type.Record(AnyKey, Type.String(), { additionalProperties: false, description }));

export const ImportOrg = Type.Object({
  dir: Text("A template that the server lists; it wins over `files`, and those over `template`"),
  files: Texts("An org folder: path to text"),
  binary_files: Texts("Its files that are not UTF-8, in base64"),
  org_file: Text("The org file among `files`, when it is not called org.yaml"),
  template: Type.Optional(Nullable(JsonObject)),
  env: Texts("Variables to use in place of the server's"),
  runtime: Text("For every workspace that is not external"),
  model: Text("For every workspace"),
  force: Type.Optional(Nullable(Type.Boolean({ description: "Import although a required variable is missing" }))),
  dry_run: Type.Optional(
    Nullable(Type.Boolean({ description: "Change nothing; the ids of new workspaces are placeholders" })),
  ),
});
export type ImportOrg = Static<typeof ImportOrg>;

export interface SkippedChannel {
  workspace: string;
  type: string;
  reason: string;
}

export interface ImportedWorkspace {
  id: string;
  name: string;
  tier: number;
  parent_id: string | null;
  skipped?: true;
  /** The types that are linked. */
  channels?: string[];
  channels_skipped?: SkippedChannel[];
}

export interface OrgImport {
  org: string;
  /** Depth first, parents first. */
  workspaces: ImportedWorkspace[];
  count: number;
  /** What the template asks for that will not take effect, and why. */
  warnings: string[];
  /** Those of all the workspaces. */
  channels_skipped?: SkippedChannel[];
  dry_run?: true;
}
