import type { Base } from "../base.ts";
import { createMembers, type Members } from "../hosted/members.ts";
import type { AdminToken } from "./admin-token.ts";
import type { AdminCaller, Principal } from "./caller.ts";
import type { Credential, Credentials } from "./credentials.ts";

export interface Identity {
  caller: Principal;
  /** Its workspace is gone. The token is good only for learning that. */
  removed: boolean;
  /** For the request log. */
  label: string;
}

/** Each gives null for a proof that is not valid. */
export interface Identities {
  ofBearer(token: string): Promise<Identity | null>;
  ofSession(cookie: string): Promise<Identity | null>;
  /** Takes the whole `Cookie` header, which only the control plane can read. */
  ofMember(...proof: Parameters<Members["verify"]>): Promise<Identity | null>;
}

type Deps = Pick<Base, "settings" | "clock" | "loops" | "log"> & { credentials: Credentials; adminToken: AdminToken };

export function createIdentities(deps: Deps): Identities {
  const { credentials, adminToken } = deps;
  const members = createMembers(deps);

  function admin(credentialId: string, issuer: string, actor: string): Identity {
    const caller: AdminCaller = { kind: "admin", credentialId, issuer, actor, actingAs: null };
    return { caller, removed: false, label: actor };
  }

  function workspace({ id, prefix, revoked_at }: Credential, workspaceId: string): Identity {
    return {
      caller: { kind: "workspace", credentialId: id, actor: "workspace", workspaceId },
      removed: revoked_at !== null,
      label: `workspace:${prefix}`,
    };
  }

  return {
    async ofBearer(token) {
      if (adminToken.matches(token)) return admin(adminToken.id, adminToken.id, "admin-token");
      const found = await credentials.find(token);
      if (found?.kind !== "org" && found?.kind !== "workspace") return null;
      if (found.revoked_at && !found.revoked_by_removal) return null;
      await credentials.markUsed(found);
      return found.workspace_id
        ? workspace(found, found.workspace_id)
        : admin(found.id, found.id, `org-token:${found.prefix}`);
    },

    async ofSession(cookie) {
      const found = await credentials.find(cookie);
      if (found?.kind !== "session" || found.revoked_at || !found.issuer) return null;
      if (found.issuer.startsWith("admin-token:") && found.issuer !== adminToken.id) return null;
      return admin(found.id, found.issuer, "session");
    },

    async ofMember(cookie, options) {
      const member = await members.verify(cookie, options);
      return member && admin(member.credentialId, member.credentialId, `user:${member.userId}`);
    },
  };
}
