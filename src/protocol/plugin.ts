import { type Static, Type } from "@sinclair/typebox";
import { Nullable, Timestamp } from "./schema.ts";

const Names = Type.Array(Type.String());

export const PluginInfo = Type.Object({
  name: Type.String(),
  version: Type.String(),
  description: Type.String(),
  author: Type.String(),
  tags: Names,
  skills: Names,
  runtimes: Type.Array(Type.String(), { description: "Empty for a plugin that suits every runtime" }),
});
export type PluginInfo = Static<typeof PluginInfo>;

export const InstalledPlugin = Type.Object({ ...PluginInfo.properties, supported_on_runtime: Type.Boolean() });
export type InstalledPlugin = Static<typeof InstalledPlugin>;

export const InstallPlugin = Type.Object({
  source: Type.String({ description: "A name, `local://<name>` or `github://<owner>/<repo>#<ref>`" }),
  sha256: Type.Optional(Nullable(Type.String({ description: "What its plugin.yaml must hash to" }))),
});
export type InstallPlugin = Static<typeof InstallPlugin>;

export const Allowlist = Type.Object({
  org_id: Type.String(),
  plugins: Type.Array(Type.Object({ plugin_name: Type.String(), enabled_by: Type.String(), enabled_at: Timestamp })),
  allow_all: Type.Boolean(),
});
export type Allowlist = Static<typeof Allowlist>;

export const SetAllowlist = Type.Object({
  plugins: Type.Array(Type.String(), { maxItems: 1000, description: "An empty list allows every plugin" }),
  enabled_by: Type.String({ minLength: 1, maxLength: 255 }),
});
export type SetAllowlist = Static<typeof SetAllowlist>;
