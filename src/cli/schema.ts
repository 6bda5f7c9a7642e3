import type { SchemaName } from "../platform/schemas/names.ts";
import { schemaText } from "../platform/schemas/schemas.ts";
import { STDOUT, write } from "./output.ts";

export function printSchema(name: SchemaName): void {
  write(STDOUT, schemaText(name));
}
