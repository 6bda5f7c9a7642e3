import type { Database, Tx } from "../../infra/database/database.ts";

const TURN_MS = 20;

/** For a long loop that waits for nothing: await the result in every round, and other requests get their turn. */
export function breather(): () => Promise<void> {
  let since = performance.now();
  return async () => {
    if (performance.now() - since < TURN_MS) return;
    await new Promise((resolve) => setImmediate(resolve));
    since = performance.now();
  };
}

/** Goes through the items in order, in short writes, since every other write waits behind each. */
export async function inShortWrites<T>(
  db: Database,
  items: T[],
  write: (tx: Tx, item: T) => Promise<void>,
): Promise<void> {
  for (let next = 0; next < items.length; ) {
    await db.write(async (tx) => {
      const until = performance.now() + TURN_MS;
      do await write(tx, items[next++] as T);
      while (next < items.length && performance.now() < until);
    });
  }
}
