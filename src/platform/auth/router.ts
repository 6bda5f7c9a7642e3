import { type AnyElysia, Elysia, NotFoundError, ParseError, ValidationError } from "elysia";
import { storable } from "../../infra/database/connections.ts";
import { badRequest, notFound, Refusal, unauthorized } from "../../infra/errors.ts";
import { checkJson, MIB, parseJson, readBytes } from "../../infra/http/body.ts";
import { errorResponse } from "../../infra/http/error-response.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { describeViolation } from "../../infra/http/validation.ts";
import type { Log } from "../../infra/log.ts";
import { type Caller, type Principal, workspaceIdFrom } from "./caller.ts";
import type { AccessRule, Guard, Who } from "./guard.ts";

// Drops unknown fields. The default way to do that turns a list or a string into an object before it is validated.
const ELYSIA = { normalize: "typebox" } as const;

const NAMES_A_WORKSPACE = /\/(workspaces|registry|discover|a2a)\/:id(\/|$)/;

export interface RouteRule extends AccessRule {
  /** The largest body, in bytes; 1 MiB unless stated. */
  limit?: number;
  /** The handler reads the body itself. */
  rawBody?: boolean;
  /** NUL and half a surrogate pair are replaced, not refused: for text that matters less than the request. */
  mendsText?: boolean;
  /** The fixed `error` with which clients expect a bad body to be refused; the cause then goes in `detail`. */
  invalid?: string;
}

interface Incoming {
  request: Request;
  route: string;
  params?: Record<string, string | null>;
  query?: unknown;
}

const admitted = new WeakMap<Request, { caller: Caller; rule: RouteRule }>();

/**
 * Makes the Elysia instances on which features declare routes. A route's `access` option runs the guard
 * before anything else, so nobody gets a body read, a schema error or a lookup without being let in.
 * Handlers get `caller`, and `principal()` for a caller that cannot be anonymous.
 */
export function createRouter(guard: Guard) {
  async function admit({ request, route, params = {} }: Incoming, rule: RouteRule): Promise<void> {
    if (admitted.has(request)) return;
    Exchange.of(request).route = route;
    admitted.set(request, { caller: await guard(request, rule, params.id ?? undefined), rule });
    if (request.url.includes("%")) Object.assign(params, decodedParams(route, request.url));
    if (NAMES_A_WORKSPACE.test(route)) params.id = workspaceIdFrom(params.id);
    checkJson(params);
  }

  async function readBody(context: Incoming, rule: RouteRule): Promise<unknown> {
    await admit(context, rule);
    if (rule.rawBody) return null;
    const bytes = await readBytes(context.request, rule.limit ?? MIB);
    try {
      return parseJson(bytes, rule.mendsText ? (_, value) => storable(value) : undefined);
    } catch (error) {
      throw rule.invalid && error instanceof Refusal ? badRequest(rule.invalid, { detail: causeOf(error) }) : error;
    }
  }

  return () =>
    new Elysia(ELYSIA).macro({
      access(declared: Who | RouteRule) {
        const rule = typeof declared === "string" ? { who: declared } : declared;
        return {
          detail: { "x-access": rule.who } as object,
          // Elysia reads a hook's source for what it uses. Passing on the whole context would make every route parse
          // cookies and headers, and copy its response into a stream.
          parse: ({ request, route, params }) => readBody({ request, route, params }, rule),
          // Runs for requests without a body too, and still before validation.
          async transform({ request, route, params, query }) {
            await admit({ request, route, params }, rule);
            checkJson(query);
          },
          resolve({ request }) {
            const caller: Caller = admitted.get(request)?.caller ?? { kind: "anonymous" };
            const principal = (): Principal => {
              if (caller.kind === "anonymous") throw unauthorized("missing workspace auth token");
              return caller;
            };
            return { caller, principal };
          },
        };
      },
    });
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

export type Router = ReturnType<typeof createRouter>;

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
  const fixed = error.type === "body" ? admitted.get(request)?.rule.invalid : undefined;
  return fixed ? badRequest(fixed, { detail: cause }) : badRequest(cause);
}

/** Elysia checks the range of a query's number apart from the query, and so does not know its name. */
function subjectOf({ type, value }: ValidationError, request: Request): string {
  if (type !== "property") return type;
  return [...new URL(request.url).searchParams].find(([, text]) => Number(text) === value)?.[0] ?? "a number";
}

function causeOf({ message, fields }: Refusal): string {
  return fields.detail ? `${message}: ${fields.detail}` : message;
}

export interface RouteEntry {
  method: string;
  path: string;
  who: Who;
}

/** Throws if any route does not say who may call it, so that such a server never starts. */
export function routeTable(app: AnyElysia): RouteEntry[] {
  return app.routes.map(({ method, path, hooks }) => {
    const who: Who | undefined = hooks.detail?.["x-access"];
    if (!who) throw new Error(`${method} ${path} does not declare who may call it`);
    return { method, path, who };
  });
}
