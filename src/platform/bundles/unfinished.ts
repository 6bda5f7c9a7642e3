import type { Tx } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";

const KIND = "unfinished-import";

/** A team arrives over many writes. Its top is marked from the first to the last, so a crash leaves no half of one. */
export interface UnfinishedImports {
  begin(tx: Tx, topId: string): Promise<unknown>;
  end(tx: Tx, topId: string): Promise<unknown>;
  takeBack(topId: string): Promise<void>;
}

type Deps = Pick<Base, "db" | "log" | "loops" | "cluster"> & { lifecycle: Lifecycle };

export function createUnfinishedImports({ db, log, loops, cluster, lifecycle }: Deps): UnfinishedImports {
  // A server that cannot have others has the same id at every start.
  const importer = cluster.shared ? String(cluster.id) : crypto.randomUUID();

  async function takeBack(topId: string): Promise<void> {
    await lifecycle.remove(topId, { confirm: true, purge: true }).catch((error: unknown) => {
      log.error("could not remove a team whose import failed", { workspace: topId, error });
    });
  }

  const sweep = loops.onLeader("unfinished-imports", 3_600_000, async () => {
    const marks = await db.read.selectFrom("records").selectAll().where("kind", "=", KIND).execute();
    const servers = cluster.shared ? await db.read.selectFrom("servers").select("id").execute() : [];
    const running = [importer, ...servers.map(({ id }) => String(id))];
    for (const { workspace_id } of marks.filter(({ value }) => !running.includes(JSON.parse(value)))) {
      log.warn("a team whose import was cut short is removed; import it again", { workspace: workspace_id });
      await takeBack(workspace_id);
    }
  });
  cluster.onDeparture(sweep);

  return {
    takeBack,
    begin: ({ sql }, workspace_id) =>
      sql
        .insertInto("records")
        .values({ workspace_id, kind: KIND, value: JSON.stringify(importer) })
        .execute(),
    end: ({ sql }, topId) =>
      sql.deleteFrom("records").where("workspace_id", "=", topId).where("kind", "=", KIND).execute(),
  };
}
