import { unauthorized } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Hosting } from "../hosting/hosting.ts";
import type { AccessRule, Caller } from "./caller.ts";
import { bearerOf, matchesSecret } from "./tokens.ts";

export type Guard = (request: Request, rule: AccessRule) => Promise<Caller>;

export function createGuard({ settings, hosting }: Base & { hosting: Hosting }): Guard {
  return async (request, { who }) => {
    if (who === "public") return { kind: "anonymous", id: "anonymous" };
    if (who.includes("operator") && matchesSecret(bearerOf(request), settings.operatorToken)) {
      return { kind: "operator", id: "operator" };
    }
    const orgId = who.includes("tenant") ? await hosting.identify(request) : null;
    if (orgId) return { kind: "tenant", id: orgId, orgId };
    throw unauthorized("authentication required");
  };
}
