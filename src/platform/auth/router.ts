import { Elysia } from "elysia";
import { unauthorized } from "../../infra/errors.ts";
import { accessHooks, type BodyRule, ELYSIA } from "../../infra/http/routing.ts";
import { type Caller, type Principal, workspaceIdFrom } from "./caller.ts";
import type { AccessRule, Guard, Who } from "./guard.ts";

const NAMES_A_WORKSPACE = /\/(workspaces|registry|discover|a2a)\/:id(\/|$)/;

export interface RouteRule extends AccessRule, BodyRule {}

const callers = new WeakMap<Request, Caller>();

/**
 * Makes the Elysia instances on which features declare routes. A route's `access` option runs the guard first.
 * Handlers get `caller`, and `principal()` for a caller that cannot be anonymous.
 */
export function createRouter(guard: Guard) {
  return () =>
    new Elysia(ELYSIA).macro({
      access(declared: Who | RouteRule) {
        const rule = typeof declared === "string" ? { who: declared } : declared;
        return {
          detail: { "x-access": rule.who } as object,
          ...accessHooks<RouteRule>(rule, {
            async guard(request, _, params) {
              callers.set(request, await guard(request, rule, params.id ?? undefined));
            },
            tidy(route, params) {
              if (NAMES_A_WORKSPACE.test(route)) params.id = workspaceIdFrom(params.id);
            },
          }),
          resolve({ request }) {
            const caller: Caller = callers.get(request) ?? { kind: "anonymous" };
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

export type Router = ReturnType<typeof createRouter>;
