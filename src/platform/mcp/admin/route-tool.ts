import { badRequest } from "../../../infra/errors.ts";
import type { JsonSchema, RouteDefinition } from "../../openapi/definitions.ts";
import type { Args } from "../rpc.ts";
import { argumentName, isParameter } from "./names.ts";

/** Tools that change nothing although they post, and those that only add. Any other change may destroy something. */
const READS = /^(check|discover|search|try)_/;
const ADDS =
  /^(create|add|assign|chat|notify|report|record|async|send|commit|resume|reply|test|duplicate)_|^import_(bundle|template|memories)$/;

export interface Calling {
  /** Calls a route as the MCP client, through the guard. Gives the body, and throws a refusal. */
  send(method: string, path: string, body?: unknown): Promise<unknown>;
  signal: AbortSignal;
}

export interface AdminTool {
  name: string;
  description: string;
  properties: Record<string, JsonSchema>;
  required: string[];
  effect: "reads" | "adds" | "destroys";
  run(args: Args, calling: Calling): Promise<unknown>;
}

/** A value as one segment of a path, whatever it holds. */
export function pathSegment(name: string, value: unknown): string {
  if (typeof value !== "string" && typeof value !== "number") throw badRequest(`${name} must be a string`);
  // A URL resolves dot segments, escaped or not.
  if (/^\.{0,2}$/.test(String(value))) throw badRequest(`${name} must not be empty, "." or ".."`);
  return encodeURIComponent(value);
}

function restOfPath(name: string, value: unknown): string {
  const parts = typeof value === "string" ? value.split("/") : [value];
  return parts.map((part) => pathSegment(parts.length > 1 ? `a part of ${name}` : name, part)).join("/");
}

function queryString(names: string[], args: Args): string {
  const query = new URLSearchParams();
  for (const name of names) {
    for (const value of [args[name] ?? []].flat()) {
      query.append(name, typeof value === "object" ? JSON.stringify(value) : String(value));
    }
  }
  return query.size > 0 ? `?${query}` : "";
}

/** The route's path parameters, query and body fields as one flat list of arguments. A free-form body is `whole`. */
export function routeTool(name: string, route: RouteDefinition, whole = "body"): AdminTool {
  const { method, query, body } = route;
  const isFlat = Object.keys(body?.properties ?? {}).length > 0;
  const inBody = !body || isFlat ? body : { properties: { [whole]: body }, required: [whole] };
  const fields = { ...query?.properties, ...inBody?.properties };
  const segments = route.path.split("/").map((text, at, all) => ({
    text,
    argument: isParameter(text) ? argumentName(text, all[at - 1] ?? "", Object.keys(fields)) : undefined,
  }));
  const inPath = segments.flatMap(({ argument }) => argument ?? []);

  return {
    name,
    description: [route.summary, route.detail.description].filter(Boolean).join(". "),
    properties: { ...Object.fromEntries(inPath.map((argument) => [argument, { type: "string" }])), ...fields },
    required: [...new Set([...inPath, ...(query?.required ?? []), ...(inBody?.required ?? [])])],
    effect: method === "GET" || READS.test(name) ? "reads" : method === "POST" && ADDS.test(name) ? "adds" : "destroys",
    run(args, { send }) {
      const path = segments.map(({ text, argument }) => {
        if (!argument) return text;
        return (text === "*" ? restOfPath : pathSegment)(argument, args[argument]);
      });
      const given = Object.fromEntries(Object.keys(inBody?.properties ?? {}).map((field) => [field, args[field]]));
      const target = path.join("/") + queryString(Object.keys(query?.properties ?? {}), args);
      return send(method, target, method === "GET" ? undefined : body && !isFlat ? given[whole] : given);
    },
  };
}
