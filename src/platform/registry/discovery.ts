import { forbidden, unavailable } from "../../infra/errors.ts";
import { USER } from "../../protocol/task-state.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Peer, Workspace } from "../../protocol/workspace.ts";
import { type Principal, senderOf } from "../auth/caller.ts";
import { mayTalk } from "../workspaces/hierarchy.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import { toPeer, type WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

export interface Discovery {
  discover(id: string, caller: Principal): Promise<Pick<Workspace, "id" | "url" | "name" | "status" | "delivery_mode">>;
  /** `search` is a part of the name or role, in any case. */
  peers(id: string, search?: string): Promise<Peer[]>;
  checkAccess(callerId: string, targetId: string, asker: Principal): Promise<boolean>;
}

export function createDiscovery({ workspaces }: { workspaces: Workspaces }): Discovery {
  const find = async (id: string): Promise<WorkspaceRow | undefined> =>
    isUuid(id) ? workspaces.find(id.toLowerCase()) : undefined;

  return {
    async discover(id, caller) {
      const target = await workspaces.require(id);
      const sender = senderOf(caller);
      if (target.unclaimed && caller.kind === "workspace") throw workspaceNotFound();
      if (sender !== USER && !mayTalk(await find(sender), target)) {
        throw forbidden("not authorized to discover this workspace");
      }
      const { name, status, delivery_mode } = target;
      if (delivery_mode === "push" && !target.url) throw unavailable("workspace not available", { status });
      return { id, url: toPeer(target).url, name, status, delivery_mode };
    },

    async peers(id, search = "") {
      const wanted = search.toLowerCase();
      const peers = await workspaces.peers(await workspaces.require(id));
      return peers.filter(({ name, role }) => [name, role ?? ""].some((text) => text.toLowerCase().includes(wanted)));
    },

    async checkAccess(callerId, targetId, asker) {
      if (asker.kind === "workspace" && asker.workspaceId !== callerId.toLowerCase()) {
        throw forbidden("a workspace may only ask about itself as caller_id");
      }
      const target = await find(targetId);
      return !(target?.unclaimed && asker.kind === "workspace") && mayTalk(await find(callerId), target);
    },
  };
}
