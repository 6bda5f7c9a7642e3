import { Elysia } from "elysia";
import { accessHooks, type BodyRule, ELYSIA } from "../../infra/http/routing.ts";
import type { AccessRule, Caller, Kind } from "./caller.ts";
import type { Guard } from "./guard.ts";

export type RouteRule = AccessRule & BodyRule;

const callers = new WeakMap<Request, Caller>();

/** Makes the Elysia instances on which routes are declared. `access` runs the guard, and handlers get `caller`. */
export function createRouter(guard: Guard) {
  return () =>
    new Elysia(ELYSIA).macro({
      access(declared: "public" | Kind | RouteRule) {
        const rule: RouteRule =
          typeof declared === "string" ? { who: declared === "public" ? declared : [declared] } : declared;
        return {
          detail: { "x-access": [rule.who, rule.scope ?? []].flat().join(" ") } as object,
          ...accessHooks(rule, {
            async guard(request) {
              callers.set(request, await guard(request, rule));
            },
          }),
          resolve({ request }) {
            const caller: Caller = callers.get(request) ?? { kind: "anonymous", id: "anonymous" };
            return { caller };
          },
        };
      },
    });
}

export type Router = ReturnType<typeof createRouter>;
