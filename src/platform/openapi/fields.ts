import { isObject } from "../../protocol/values.ts";
import type { JsonSchema } from "./definitions.ts";
import { type Html, html, prose } from "./html.ts";

const LIMITS = {
  minimum: "at least",
  maximum: "at most",
  maxLength: "length at most",
  maxItems: "items at most",
  default: "default",
};

export interface Field {
  name: string;
  required: boolean;
  schema: JsonSchema;
}

/** A union's description, limits and fields may stand on any of its choices. */
const merged = (schema: JsonSchema): JsonSchema => Object.assign({}, ...(schema.anyOf ?? []), schema);

/** An object's fields, each followed by its own as `outer.inner`. */
export function fieldsOf(schema: JsonSchema, prefix = ""): Field[] {
  const { properties = {}, required = [], items } = merged(schema);
  if (items) return fieldsOf(items, prefix.replace(/\.?$/, "[]."));
  return Object.entries(properties).flatMap(([name, inner]) => [
    { name: prefix + name, required: required.includes(name), schema: inner },
    ...fieldsOf(inner, `${prefix}${name}.`),
  ]);
}

function typeOf(schema: JsonSchema): string {
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" | ");
  if (schema.enum || "const" in schema)
    return (schema.enum ?? [schema.const]).map((v) => JSON.stringify(v)).join(" | ");
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  const [values] = isObject(schema.patternProperties) ? Object.values(schema.patternProperties) : [];
  if (values) return `map of ${typeOf(values as JsonSchema)}`;
  return [schema.type ?? "any"]
    .flat()
    .join(" | ")
    .replace("string", schema.title === "UUID" ? "UUID" : "string");
}

const shown = (value: unknown): string =>
  typeof value === "number" ? value.toLocaleString("en") : JSON.stringify(value);

function row({ name, required, schema }: Field): Html {
  const all = merged(schema);
  const limits = Object.entries(LIMITS).flatMap(([key, words]) => (key in all ? `${words} ${shown(all[key])}` : []));
  return html`<tr><th scope="row"><code>${name}</code>${required && html` <em>required</em>`}</th>
<td><code>${typeOf(schema)}</code></td><td>${prose(all.description)} <small>${limits.join(", ")}</small></td></tr>`;
}

export function fieldTable(caption: string, fields: Field[]): Html | false {
  return fields.length > 0 && html`<table><caption>${caption}</caption>${fields.map(row)}</table>`;
}
