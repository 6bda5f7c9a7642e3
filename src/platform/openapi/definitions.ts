import type { AnyElysia } from "elysia";
import { isObject } from "../../protocol/values.ts";
import type { Who } from "../auth/guard.ts";

export interface JsonSchema {
  type?: string | string[];
  title?: string;
  description?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  items?: JsonSchema;
  anyOf?: JsonSchema[];
  enum?: unknown[];
  [keyword: string]: unknown;
}

/** What a route says about itself. The OpenAPI document and the admin MCP tools are both made from this. */
export interface RouteDefinition {
  method: string;
  path: string;
  who: Who;
  summary: string;
  detail: { description?: string; hide?: boolean; requestBody?: object; "x-mcp"?: boolean };
  query?: JsonSchema;
  body?: JsonSchema;
}

export function routeDefinitions(api: AnyElysia): RouteDefinition[] {
  return api.routes.map(({ method, path, hooks: { detail, query, body } }) => ({
    method,
    path,
    who: detail["x-access"],
    summary: detail.summary ?? `${method} ${path}`,
    detail,
    query: query && plainSchema(query),
    body: body && plainSchema(body),
  }));
}

/** A copy as standard JSON Schema, with each union in the simplest form that means the same. */
export function plainSchema(schema: object): JsonSchema {
  return JSON.parse(JSON.stringify(schema), (_, value) =>
    isObject(value) && Array.isArray(value.anyOf) ? simplified(value as JsonSchema) : value,
  );
}

function simplified({ anyOf = [], ...own }: JsonSchema): JsonSchema {
  // Elysia adds a string form to a number or a boolean, by which it reads one from a query.
  const choices = anyOf.filter(({ format }) => !["integer", "numeric", "boolean"].includes(format as string));
  const [first] = choices;
  if (choices.length === 1) return { ...first, ...own };
  const isEnum = choices.every((choice) => "const" in choice && choice.type === first?.type);
  return isEnum
    ? { type: first?.type, enum: choices.map((choice) => choice.const), ...own }
    : { ...own, anyOf: choices };
}
