import type { Database } from "../../infra/database/database.ts";
import type { Leases } from "../../infra/launchers/cp/backend.ts";
import { writeStored } from "../stored-settings.ts";

const PREFIX = "cp-instance:";

/** Apart from the workspace's row, which a purge takes while the control plane may still have its files. */
export function leasesIn(db: Database): Leases {
  return {
    async all() {
      const rows = await db.read.selectFrom("settings").selectAll().where("key", "like", `${PREFIX}%`).execute();
      return new Map(rows.map(({ key, value }) => [key.slice(PREFIX.length), JSON.parse(value)]));
    },
    set: (id, lease) => db.write((tx) => writeStored(tx, PREFIX + id, lease)),
    async delete(id) {
      await db.write(({ sql }) =>
        sql
          .deleteFrom("settings")
          .where("key", "=", PREFIX + id)
          .execute(),
      );
    },
  };
}
