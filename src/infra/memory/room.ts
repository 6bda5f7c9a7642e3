const WRITES_PER_COUNT = 100;

/** Says whether `owner` may hold one more, and if so expects it to be written. `count` gives how many it holds. */
export type Room = (owner: string, count: () => Promise<number>) => Promise<boolean>;

/**
 * Counting before every write would make a large import quadratic, so one count covers a run of writes.
 * Writers that do not take turns, such as two servers, can therefore pass `limit` by a run each.
 */
export function createRoom(limit: number): Room {
  const granted = new Map<string, number>();
  return async (owner, count) => {
    const left = granted.get(owner) || Math.min(limit - (await count()), WRITES_PER_COUNT);
    if (left > 0) granted.set(owner, left - 1);
    return left > 0;
  };
}
