export const SCOPES = [
  "orgs:create",
  "orgs:read",
  "orgs:export",
  "orgs:delete",
  "provision:status",
  "billing:read",
  "billing:manage",
  "admin:keys",
] as const;
export type Scope = (typeof SCOPES)[number];

export interface UserCaller {
  kind: "user";
  id: string;
  email: string | null;
  sessionId: string;
  /** The slug of the tenant through which the request came. Such a caller reaches no other org. */
  through: string | null;
}

export interface KeyCaller {
  kind: "key";
  /** The partner's id. */
  id: string;
  keyId: string;
  name: string;
  scopes: Scope[];
  /** Null for a key that reaches every org. */
  orgId: string | null;
  rateLimit: number;
  expiresAt: string | null;
}

export type Caller =
  | UserCaller
  | KeyCaller
  | { kind: "operator"; id: string }
  | { kind: "tenant"; id: string; orgId: string }
  | { kind: "anonymous"; id: "anonymous" };

export type Kind = Exclude<Caller["kind"], "anonymous">;

export interface AccessRule {
  who: "public" | readonly Kind[];
  /** What a key needs. A rule that admits keys without naming one admits none. */
  scope?: Scope;
  /** A public route outside the rate limit. */
  uncounted?: boolean;
}

/** For the handler of a route that admits users alone. */
export function userOf(caller: Caller): UserCaller {
  if (caller.kind !== "user") throw new Error("this route must admit users alone");
  return caller;
}
