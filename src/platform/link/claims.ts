import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";

/** One link's right to speak for its workspace, of which the newest on any server has the only one. */
export interface Claim {
  /** Also takes back the tasks that a link on another server had. Gives false if it could not be stored. */
  stake(): Promise<boolean>;
  holds(sql: Sql): Promise<boolean> | true;
  /** Gives false if a newer link has the workspace. */
  giveUp(tx: Tx): Promise<boolean>;
  /** Undefined until it is stored. */
  id(): string | undefined;
}

export interface Claims {
  open(workspaceId: string): Claim;
  /** The server that has the workspace's link, if that is another. */
  otherServerOf(workspaceId: string): Promise<number | undefined>;
}

/** A single server knows its links without asking SQL. */
const UNCONTESTED: Claim = {
  stake: async () => true,
  holds: () => true,
  giveUp: async () => true,
  id: () => undefined,
};

type Deps = Pick<Base, "db" | "cluster" | "persist"> & { tasks: Tasks };

/** `contested` hears of each link that opens on another server. */
export function createClaims({ db, cluster, persist, tasks }: Deps, contested: (workspaceId: string) => void): Claims {
  if (!cluster.shared) return { open: () => UNCONTESTED, otherServerOf: async () => undefined };
  const tellOthers = cluster.topic("link", contested);
  const newest = (sql: Sql, workspaceId: string) =>
    sql.selectFrom("links").selectAll().where("workspace_id", "=", workspaceId).executeTakeFirst();

  return {
    open(workspace_id) {
      const claim = { id: crypto.randomUUID(), server_id: cluster.id };
      let staked = false;

      async function store(tx: Tx): Promise<boolean> {
        await tx.sql
          .insertInto("links")
          .values({ workspace_id, ...claim })
          .onConflict((conflict) => conflict.column("workspace_id").doUpdateSet(claim))
          .execute();
        for (const task of await tasks.store.open(workspace_id, "working", undefined, tx.sql)) {
          if (task.transport === "link") await tasks.store.requeue(tx, task);
        }
        tx.afterCommit(() => tellOthers(workspace_id));
        return true;
      }

      return {
        id: () => (staked ? claim.id : undefined),
        async stake() {
          staked = (await persist(store)) ?? false;
          return staked;
        },
        holds: async (sql) => (await newest(sql, workspace_id))?.id === claim.id,
        async giveUp({ sql }) {
          await sql.deleteFrom("links").where("workspace_id", "=", workspace_id).where("id", "=", claim.id).execute();
          return !(await newest(sql, workspace_id));
        },
      };
    },

    async otherServerOf(workspaceId) {
      const server = (await newest(db.read, workspaceId))?.server_id;
      return server === cluster.id ? undefined : server;
    },
  };
}
