import type { Sql } from "../../infra/database/database.ts";
import { dig, isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { TaskRow } from "../delivery/row.ts";
import { type Fields, isInterrupted, type State } from "./shapes.ts";

/**
 * One task as an A2A caller knows it. In the pipeline every message is a task of its own, which a push agent's
 * question ends; to the caller that task is waiting, and the messages that name it are further turns of it.
 */
export interface Thread {
  /** Gives the task its id. */
  first: TaskRow;
  /** Gives the task its state. */
  last: TaskRow;
  turns: TaskRow[];
}

/** States of a push agent's task that the pipeline records as `completed` or `failed`. */
export const AGENT_STATES = ["input-required", "auth-required", "rejected", "canceled"] as const;

/** What a push agent answered, in 0.3 form. */
export function agentResult({ response }: TaskRow): Fields | undefined {
  const result = response === null ? undefined : dig(tryJson(response), "result");
  return isObject(result) ? result : undefined;
}

export function stateOf(row: TaskRow, result = agentResult(row)): State {
  return AGENT_STATES.find((state) => state === dig(result, "status", "state")) ?? row.state;
}

/** A turn that the agent never took up leaves its question open. */
export function wasLost(turn: TaskRow): boolean {
  return turn.state === "failed" && !agentResult(turn);
}

export async function threadOf(sql: Sql, first: TaskRow): Promise<Thread> {
  if (!isInterrupted(stateOf(first))) return { first, last: first, turns: [first] };
  const { id, context_id, target_id, source } = first;
  const naming = await sql
    .selectFrom("thread_marks")
    .innerJoin("tasks", "tasks.seq", "thread_marks.task_seq")
    .selectAll("tasks")
    .where("continues", "=", id)
    .orderBy("task_seq")
    .execute();
  const isTurn = (row: TaskRow): boolean =>
    row.context_id === context_id && row.target_id === target_id && row.source === source;
  const turns = [first, ...naming.filter(isTurn)];
  return { first, last: turns.findLast((turn) => !wasLost(turn)) ?? first, turns };
}

/** The thread at a newer step of one turn. */
export function withTurn({ first, turns }: Thread, turn: TaskRow): Thread {
  return { first, last: turn, turns: [...turns.filter(({ seq }) => seq < turn.seq), turn] };
}
