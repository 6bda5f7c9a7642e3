import { type AnyElysia, Elysia, NotFoundError, ParseError, ValidationError } from "elysia";
import { MIB } from "../../protocol/sizes.ts";
import { storable } from "../database/connections.ts";
import { badRequest, notFound, Refusal } from "../errors.ts";
import type { Log } from "../log.ts";
import { checkJson, parseJson, readBytes } from "./body.ts";
import { errorResponse } from "./error-response.ts";
import { Exchange } from "./exchange.ts";
import { describeViolation } from "./validation.ts";

// Drops unknown fields. The default way to do that turns a list or a string into an object before it is validated.
export const ELYSIA = { normalize: "typebox" } as const;

export interface BodyRule {
  /** The largest body, in bytes; 1 MiB unless stated. */
  limit?: number;
  /** The handler reads the body itself. */
  rawBody?: boolean;
  /** NUL and half a surrogate pair are replaced, not refused: for text that matters less than the request. */
  mendsText?: boolean;
  /** The fixed `error` with which clients expect a bad body to be refused; the cause then goes in `detail`. */
  invalid?: string;
}

type Params = Record<string, string | null>;

interface Incoming {
  request: Request;
  route: string;
  params?: Params;
  query?: unknown;
}

interface Admission<Rule> {
  /** Throws to refuse. The path's parameters are not decoded yet. */
  guard(request: Request, rule: Rule, params: Params): Promise<void>;
  /** May check and rewrite the decoded parameters. */
  tidy?(route: string, params: Params): void;
}

interface AccessHooks {
  parse(context: Incoming): Promise<unknown>;
  transform(context: Incoming): Promise<void>;
}

const rules = new WeakMap<Request, BodyRule>();

/** The hooks of an `access` macro. Nobody gets a body read, a schema error or a lookup before the guard lets them in. */
export function accessHooks<Rule extends BodyRule>(rule: Rule, { guard, tidy }: Admission<Rule>): AccessHooks {
  async function admit({ request, route, params = {} }: Incoming): Promise<void> {
    if (rules.has(request)) return;
    Exchange.of(request).route = route;
    await guard(request, rule, params);
    rules.set(request, rule);
    if (request.url.includes("%")) Object.assign(params, decodedParams(route, request.url));
    tidy?.(route, params);
    checkJson(params);
  }

  async function readBody(context: Incoming): Promise<unknown> {
    await admit(context);
    if (rule.rawBody) return null;
    const bytes = await readBytes(context.request, rule.limit ?? MIB);
    try {
      return parseJson(bytes, rule.mendsText ? (_, value) => storable(value) : undefined);
    } catch (error) {
      throw rule.invalid && error instanceof Refusal ? badRequest(rule.invalid, { detail: error.inFull }) : error;
    }
  }

  return {
    // Elysia reads a hook's source for what it uses. Passing on the whole context would make every route parse
    // cookies and headers, and copy its response into a stream.
    parse: ({ request, route, params }) => readBody({ request, route, params }),
    // Runs for requests without a body too, and still before validation.
    async transform({ request, route, params, query }) {
      await admit({ request, route, params });
      checkJson(query);
    },
  };
}

/** Elysia leaves an escaped slash as it is, so that it looks like an escaped escape. A `*` is left to its route. */
function decodedParams(route: string, url: string): Record<string, string> {
  const segments = new URL(url).pathname.split("/");
  try {
    const named = route
      .split("/")
      .flatMap((part, at) => (part[0] === ":" ? [[part.slice(1), segments[at] ?? ""]] : []));
    return Object.fromEntries(named.map(([name, text = ""]) => [name, decodeURIComponent(text)]));
  } catch {
    throw badRequest("the path has a malformed percent escape");
  }
}

/** The root on which features are mounted; it turns whatever they throw into an error body. */
export function createRoot(log: Log) {
  return new Elysia(ELYSIA).onError({ as: "global" }, ({ error, request }) =>
    errorResponse(translate(error, request), log),
  );
}

function translate(error: unknown, request: Request): unknown {
  if (error instanceof ParseError) return error.cause ?? badRequest("invalid JSON");
  if (error instanceof NotFoundError) return notFound("not found");
  if (!(error instanceof ValidationError) || error.type === "response") return error;
  const cause = error.valueError
    ? describeViolation(error.valueError, subjectOf(error, request))
    : `the ${error.type} is not valid`;
  const fixed = error.type === "body" ? rules.get(request)?.invalid : undefined;
  return fixed ? badRequest(fixed, { detail: cause }) : badRequest(cause);
}

/** Elysia checks the range of a query's number apart from the query, and so does not know its name. */
function subjectOf({ type, value }: ValidationError, request: Request): string {
  if (type !== "property") return type;
  return [...new URL(request.url).searchParams].find(([, text]) => Number(text) === value)?.[0] ?? "a number";
}

export interface RouteEntry {
  method: string;
  path: string;
  who: string;
  query?: object;
  body?: object;
}

/** Throws if any route does not say who may call it, so that such a server never starts. */
export function routeTable(app: AnyElysia): RouteEntry[] {
  return app.routes.map(({ method, path, hooks }) => {
    const who: string | undefined = hooks.detail?.["x-access"];
    if (!who) throw new Error(`${method} ${path} does not declare who may call it`);
    return { method, path, who, query: hooks.query, body: hooks.body };
  });
}
