import { CompiledQuery } from "kysely";
import type { Log } from "../log.ts";
import type { Connections, Sql } from "./connections.ts";

export interface Tx {
  sql: Sql;
  /** Runs once this write is on disk, before its caller goes on; never if it is rolled back. */
  afterCommit(effect: () => void): void;
}

export type Write = <T>(work: (tx: Tx) => Promise<T>) => Promise<T>;

interface Job {
  work(tx: Tx): Promise<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

const MAX_BATCH = 256;
const SAVEPOINT = CompiledQuery.raw("savepoint job");
const RELEASE = CompiledQuery.raw("release savepoint job");
const UNDO = CompiledQuery.raw("rollback to savepoint job");
const COMMIT = CompiledQuery.raw("commit");
const ROLLBACK = CompiledQuery.raw("rollback");

/** Writes that arrive together share one transaction and one flush to disk; each can still fail alone. */
export function createGroupCommit({ writer, begin }: Connections, log: Log): { write: Write; idle(): Promise<void> } {
  const queue: Job[] = [];
  let draining: Promise<void> | null = null;

  async function drain(): Promise<void> {
    while (queue.length > 0) {
      await new Promise((resolve) => setImmediate(resolve));
      const batch = queue.splice(0, MAX_BATCH);
      try {
        const outcomes = await writer.connection().execute((sql) => commit(sql, batch));
        for (const announce of outcomes) announce();
      } catch (error) {
        for (const job of batch) job.reject(error);
      }
    }
    draining = null;
  }

  async function commit(sql: Sql, batch: Job[]): Promise<(() => void)[]> {
    try {
      await sql.executeQuery(CompiledQuery.raw(begin));
      const outcomes: (() => void)[] = [];
      for (const job of batch) outcomes.push(await attempt(sql, job));
      await sql.executeQuery(COMMIT);
      return outcomes;
    } catch (error) {
      // After a full disk or a lost connection the engine has rolled back already.
      await sql.executeQuery(ROLLBACK).catch(() => {});
      throw error;
    }
  }

  async function attempt(sql: Sql, job: Job): Promise<() => void> {
    const effects: (() => void)[] = [];
    await sql.executeQuery(SAVEPOINT);
    try {
      const value = await job.work({ sql, afterCommit: (effect) => effects.push(effect) });
      await sql.executeQuery(RELEASE);
      return () => {
        for (const effect of effects) runEffect(effect);
        job.resolve(value);
      };
    } catch (error) {
      await sql.executeQuery(UNDO).catch(() => Promise.reject(error));
      await sql.executeQuery(RELEASE);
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
        draining ??= drain();
      }),
    async idle() {
      while (draining) await draining;
    },
  };
}
