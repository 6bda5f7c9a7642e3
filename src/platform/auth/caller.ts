import { badRequest, unauthorized } from "../../infra/errors.ts";
import { USER } from "../../protocol/task-state.ts";
import { isUuid } from "../../protocol/values.ts";

export interface AdminCaller {
  kind: "admin";
  credentialId: string;
  /** The admin token or org key behind it; for a session, the one it was opened with. */
  issuer: string;
  /** As recorded in `created_by`. */
  actor: string;
  /** The workspace named in `X-Workspace-ID`, whose place in the hierarchy then applies. */
  actingAs: string | null;
}

export interface WorkspaceCaller {
  kind: "workspace";
  credentialId: string;
  actor: string;
  workspaceId: string;
}

export type Principal = AdminCaller | WorkspaceCaller;
export type Caller = Principal | { kind: "anonymous" };

/** Who a message or lookup is from: a workspace id, or `user`. */
export function senderOf(caller: Principal): string {
  return caller.kind === "workspace" ? caller.workspaceId : (caller.actingAs ?? USER);
}

/** For routes that name their workspace in the body. */
export function requireSelf(caller: Caller, workspaceId: string): void {
  if (caller.kind === "anonymous") throw unauthorized("missing workspace auth token");
  if (caller.kind === "workspace" && caller.workspaceId !== workspaceId) throw invalidWorkspaceToken();
}

export function invalidWorkspaceToken(): Error {
  return unauthorized("invalid workspace auth token");
}

export function workspaceIdFrom(text: unknown): string {
  if (!isUuid(text)) throw badRequest("invalid workspace ID");
  return text.toLowerCase();
}
