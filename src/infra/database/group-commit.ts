import { CompiledQuery } from "kysely";
import type { Log } from "../log.ts";
import type { Connections, Sql } from "./connections.ts";
import { prepared } from "./prepared.ts";

type Store<T> = (sql: Sql, items: T[]) => Promise<void>;
type Collected = { store: Store<never>; item: unknown };

export interface Tx {
  sql: Sql;
  /** Runs once this write is on disk, before its caller goes on; never if it is rolled back. */
  afterCommit(effect: () => void): void;
  /** `store` runs once, just before the commit, with the items of all its writes that were not rolled back. */
  collect<T>(store: Store<T>, item: T): void;
}

export type Write = <T>(work: (tx: Tx) => Promise<T>) => Promise<T>;

interface Job {
  work(tx: Tx): Promise<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

const MAX_BATCH = 256;
/** A batch of this size shows a busy server, whose next batch is worth a short wait. */
const BUSY_BATCH = 8;
const GATHER_MS = 2;

const statement = (text: string) => prepared<void, unknown>(() => ({ compile: () => CompiledQuery.raw(text) }));
const SAVEPOINT = statement("savepoint job");
const RELEASE = statement("release savepoint job");
const UNDO = statement("rollback to savepoint job");
const COMMIT = statement("commit");
const ROLLBACK = statement("rollback");

/** Writes that arrive together share one transaction and one flush to disk; each can still fail alone. */
export function createGroupCommit(
  { pinned, begin }: Connections,
  log: Log,
  committed: () => void,
): { write: Write; idle(): Promise<void> } {
  const BEGIN = statement(begin);
  const queue: Job[] = [];
  let draining: Promise<void> | null = null;
  let lastSize = 0;
  let onGathered: (() => void) | undefined;

  /** A flush blocks the thread for longer than many writes take, so under load each should serve as many as the last. */
  async function gather(): Promise<void> {
    if (lastSize >= BUSY_BATCH && queue.length < lastSize) {
      const { promise, resolve } = Promise.withResolvers<void>();
      const timer = setTimeout(resolve, GATHER_MS);
      onGathered = resolve;
      await promise;
      clearTimeout(timer);
    }
    await new Promise((resolve) => setImmediate(resolve));
  }

  async function drain(): Promise<void> {
    while (queue.length > 0) {
      await gather();
      const batch = queue.splice(0, MAX_BATCH);
      lastSize = batch.length;
      try {
        const outcomes = await pinned((sql) => commit(sql, batch));
        committed();
        for (const announce of outcomes) announce();
      } catch (error) {
        for (const job of batch) job.reject(error);
      }
    }
    draining = null;
  }

  async function commit(sql: Sql, batch: Job[]): Promise<(() => void)[]> {
    try {
      await BEGIN(sql);
      const outcomes: (() => void)[] = [];
      const collected: Collected[] = [];
      for (const job of batch) outcomes.push(await attempt(sql, job, collected));
      for (const [store, group] of Map.groupBy(collected, ({ store }) => store)) {
        await store(
          sql,
          group.map(({ item }) => item as never),
        );
      }
      await COMMIT(sql);
      return outcomes;
    } catch (error) {
      // After a full disk or a lost connection the engine has rolled back already.
      await ROLLBACK(sql).catch(() => {});
      throw error;
    }
  }

  async function attempt(sql: Sql, job: Job, collected: Collected[]): Promise<() => void> {
    const effects: (() => void)[] = [];
    const collectedBefore = collected.length;
    await SAVEPOINT(sql);
    try {
      const value = await job.work({
        sql,
        afterCommit: (effect) => effects.push(effect),
        collect: (store, item) => collected.push({ store, item }),
      });
      await RELEASE(sql);
      return () => {
        for (const effect of effects) runEffect(effect);
        job.resolve(value);
      };
    } catch (error) {
      collected.length = collectedBefore;
      await UNDO(sql).catch(() => Promise.reject(error));
      await RELEASE(sql);
      return () => job.reject(error);
    }
  }

  function runEffect(effect: () => void): void {
    try {
      effect();
    } catch (error) {
      log.error("a reaction to a committed write failed", { error });
    }
  }

  return {
    write: <T>(work: (tx: Tx) => Promise<T>) =>
      new Promise<T>((resolve, reject) => {
        queue.push({ work, resolve, reject });
        if (queue.length === lastSize) onGathered?.();
        draining ??= drain();
      }),
    async idle() {
      while (draining) await draining;
    },
  };
}
