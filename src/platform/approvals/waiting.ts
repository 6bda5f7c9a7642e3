import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";

/** Resolves once the approval is no longer pending, whichever server decided it, or when `signal` aborts. */
export type WaitFor = (id: string, signal: AbortSignal) => Promise<void>;

export function createWaiting({ db, cluster, events }: Pick<Base, "db" | "cluster"> & { events: Events }): WaitFor {
  const waiters = new Set<{ id: string; wake(): void }>();
  const undecided = () => db.read.selectFrom("approvals").select("id").where("decided_at", "is", null);

  events.everywhere(["APPROVAL_APPROVED", "APPROVAL_DENIED"], ({ payload }) => {
    for (const { id, wake } of waiters) if (id === payload.approval_id) wake();
  });

  cluster.onGap(async () => {
    const waiting = [...waiters];
    if (waiting.length === 0) return;
    const pending = await undecided().execute();
    for (const { id, wake } of waiting) if (!pending.some((row) => row.id === id)) wake();
  });

  return async (id, signal) => {
    const { promise, resolve } = Promise.withResolvers<void>();
    const waiter = { id, wake: () => resolve() };
    waiters.add(waiter);
    signal.addEventListener("abort", waiter.wake);
    try {
      if ((await undecided().where("id", "=", id).executeTakeFirst()) && !signal.aborted) await promise;
    } finally {
      waiters.delete(waiter);
      signal.removeEventListener("abort", waiter.wake);
    }
  };
}
