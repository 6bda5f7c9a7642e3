import type { Selectable } from "kysely";
import type { Tables } from "../../infra/database/tables.ts";
import { attachmentsOf, type Envelope, textOf } from "../../protocol/a2a.ts";
import type { Task, TaskState, Usage } from "../../protocol/task.ts";

export type TaskRow = Selectable<Tables["tasks"]>;

/** Tells an agent that it was restarted. Its tasks are left out of the activity. */
export const RESTART_SENDER = "system:restart";

export const NO_USAGE: Usage = { input_tokens: 0, output_tokens: 0, cost_usd: 0, unpriced: false, estimated: false };

export function envelopeOf(row: Pick<TaskRow, "request">): Envelope {
  return JSON.parse(row.request);
}

export function messageTextOf(row: Pick<TaskRow, "request">): string {
  return textOf(envelopeOf(row).params?.message?.parts);
}

export function isOpen(row: Pick<TaskRow, "finished_at">): boolean {
  return row.finished_at === null;
}

/** The state as callers see it. */
export function stateOf(row: TaskRow): TaskState {
  return row.awaits_approval && isOpen(row) ? "input-required" : row.state;
}

export function toTask(row: TaskRow, usage: Usage = NO_USAGE): Task {
  const parts = envelopeOf(row).params?.message?.parts;
  return {
    id: row.id,
    context_id: row.context_id,
    message_id: row.message_id,
    source: row.source,
    target_id: row.target_id,
    parent_task_id: row.parent_task_id,
    root_task_id: row.root_task_id,
    state: stateOf(row),
    attempts: row.attempts,
    message: textOf(parts),
    attachments: attachmentsOf(parts),
    result: row.result,
    error: row.error,
    tool_calls: row.tool_calls ? JSON.parse(row.tool_calls) : [],
    usage,
    created_at: row.created_at,
    started_at: row.started_at,
    finished_at: row.finished_at,
  };
}
