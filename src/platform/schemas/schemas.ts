import { BundleFields } from "../../protocol/bundle.ts";
import type { JsonSchema } from "../openapi/definitions.ts";
import { CONFIG_SCHEMA } from "./config.ts";
import type { SchemaName } from "./names.ts";
import { ORG_SCHEMA } from "./org.ts";
import { list } from "./parts.ts";

const { sub_workspaces } = BundleFields.properties;

const SCHEMAS: Record<SchemaName, JsonSchema> = {
  org: ORG_SCHEMA,
  config: CONFIG_SCHEMA,
  bundle: {
    title: "Molecule bundle",
    description: "A workspace and its team in one file. Unknown keys are ignored",
    ...BundleFields,
    properties: { ...BundleFields.properties, sub_workspaces: list(sub_workspaces.description ?? "", { $ref: "#" }) },
  },
};

/** In draft 7, which editors read best. */
export function schemaText(name: SchemaName): string {
  return `${JSON.stringify({ $schema: "http://json-schema.org/draft-07/schema#", ...SCHEMAS[name] }, null, 2)}\n`;
}
