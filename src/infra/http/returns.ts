import type { TSchema } from "@sinclair/typebox";

/** Describes a route's answer for OpenAPI. Unlike Elysia's `response` option, it costs a request nothing. */
export function returns(schema: TSchema): { responses: Record<string, { description: string }> } {
  const success = { description: "Success", content: { "application/json": { schema } } };
  return { responses: { 200: success } };
}
