import type { Peer, Workspace } from "../../protocol/workspace.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Secrets } from "../secrets/secrets.ts";
import { type ConfigFolders, createConfigFolders } from "./config-folder.ts";
import { createInsert, type Insert } from "./insert.ts";
import { type WorkspaceQueries, workspaceQueries } from "./queries.ts";
import { toPeer, toWorkspace, type WorkspaceRow } from "./row.ts";
import { createTransition, type Transition } from "./status.ts";
import { createUpdate, type Update } from "./update.ts";

export interface Workspaces extends WorkspaceQueries {
  folders: ConfigFolders;
  insert: Insert;
  update: Update;
  transition: Transition;
  /** As an admin sees it. */
  view(row: WorkspaceRow): Workspace;
  /** As its own token sees it: without the id of a parent that is still unclaimed. */
  ownView(row: WorkspaceRow): Promise<Workspace>;
  /** Siblings, then children, then the parent; never an unclaimed one. */
  peers(row: WorkspaceRow): Promise<Peer[]>;
}

type Deps = Pick<Base, "db" | "clock"> & { events: Events; secrets: Secrets };

export function createWorkspaces({ db, clock, events, secrets }: Deps): Workspaces {
  const queries = workspaceQueries(db.read);
  const folders = createConfigFolders({ read: db.read, events });
  const transition = createTransition({ clock, events });
  const parentOf = async (row: WorkspaceRow): Promise<WorkspaceRow | undefined> =>
    row.parent_id ? queries.find(row.parent_id) : undefined;

  return {
    ...queries,
    folders,
    transition,
    insert: createInsert({ clock, events, secrets, queries, folders, transition }),
    update: createUpdate({ db, events, queries }),
    view: (row) => toWorkspace(row, clock),
    ownView: async (row) => toWorkspace((await parentOf(row))?.unclaimed ? { ...row, parent_id: null } : row, clock),

    async peers(row) {
      const [siblings, children, parent] = await Promise.all([
        queries.children(row.parent_id),
        queries.children(row.id),
        parentOf(row),
      ]);
      const grandparent = parent && (await parentOf(parent));
      const hidden = [parent, grandparent].flatMap((above) => (above?.unclaimed ? [above.id] : []));
      return [...siblings, ...children, ...(parent ? [parent] : [])]
        .filter((peer) => peer.id !== row.id && !peer.unclaimed)
        .map((peer) => toPeer(hidden.includes(peer.parent_id ?? "") ? { ...peer, parent_id: null } : peer));
    },
  };
}
