import { isUuid } from "../../protocol/values.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";

/** Makes a credential that ends on one server end its streams on all. */
export function shareRevocations(
  { db, cluster, loops }: Pick<Base, "db" | "cluster" | "loops">,
  credentials: Credentials,
): Credentials {
  if (!cluster.shared) return credentials;
  const watchers = new Set<{ id: string; end(): void }>();

  // The interval is for those that expire, which nobody announces.
  const review = loops.every("revocations", 30_000, async () => {
    const watched = [...watchers];
    if (watched.length === 0) return;
    const ids = [...new Set(watched.map(({ id }) => id))];
    const unrevoked = db.read.selectFrom("credentials").select("id").where("revoked_at", "is", null);
    const live = new Set((await unrevoked.where("id", "in", ids).execute()).map(({ id }) => id));
    for (const watcher of watched) if (!live.has(watcher.id) && watchers.has(watcher)) watcher.end();
  });
  const tellOthers = cluster.topic<null>("revoked", review);
  cluster.onGap(review);

  return {
    ...credentials,
    async revoke(tx, filter, cause) {
      const count = await credentials.revoke(tx, filter, cause);
      if (count > 0) tx.afterCommit(() => tellOthers(null));
      return count;
    },
    whenRevoked(id, listener) {
      const watcher = { id, end: () => void (watchers.delete(watcher) && listener()) };
      // Any other, such as the admin token, has no row.
      if (!isUuid(id)) return credentials.whenRevoked(id, listener);
      watchers.add(watcher);
      const stop = credentials.whenRevoked(id, watcher.end);
      return () => {
        watchers.delete(watcher);
        stop();
      };
    },
  };
}
