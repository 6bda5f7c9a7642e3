import { attachmentsOf } from "../../src/protocol/a2a.ts";
import type { Activity, Attachment } from "../../src/protocol/activity.ts";
import type { TaskTree } from "../../src/protocol/task.ts";
import { USER } from "../../src/protocol/task-state.ts";
import { byAge, type Tasks, treeOf } from "./tasks.ts";

export const DEFAULT_CONTEXT = "user";

/** A message of the user's with its answer, or a note that the agent sent of its own accord. */
export type Entry = { id: string; created_at: string } & (
  | { task: TaskTree; opensConversation: boolean }
  | { task?: undefined; note: string; attachments?: Attachment[] }
);

/** A conversation that the user has started after the entry `after`; the server learns of it with its first message. */
export interface FreshStart {
  contextId: string;
  after: string;
}

/** Oldest first. While earlier tasks are not loaded, notes from their time are left out too. */
export function timelineOf(tasks: Tasks, notes: Activity[], complete: boolean): Entry[] {
  const byParent = Map.groupBy(tasks.values(), (task) => task.parent_task_id);
  const sent = (byParent.get(null) ?? []).filter((task) => task.source === USER).sort(byAge);
  const entries = sent.map((task, index): Entry => {
    const opensConversation = index > 0 && sent[index - 1]?.context_id !== task.context_id;
    return { id: task.id, created_at: task.created_at, task: treeOf(task, byParent), opensConversation };
  });
  for (const row of notes.toReversed()) {
    const { result, parts } = (row.response_body ?? {}) as { result?: unknown; parts?: unknown };
    // The text of one that answers a task shows as that task's result.
    const note = typeof result === "string" && !row.task_id ? result : "";
    const attachments = attachmentsOf(parts);
    const tooEarly = !complete && sent[0] && byAge(row, sent[0]) < 0;
    if ((note || attachments) && !tooEarly) {
      entries.push({ id: row.id, created_at: row.created_at, note, attachments });
    }
  }
  return entries.sort(byAge);
}

/** The conversation that the next message joins, and the index of its first entry. */
export function currentConversation(entries: Entry[], fresh: FreshStart | null): { contextId: string; start: number } {
  const latest = entries.findLast((entry) => entry.task)?.task;
  const isBefore = (entry: { created_at: string }): boolean => byAge(entry, { created_at: fresh?.after ?? "" }) <= 0;
  if (fresh && (!latest || isBefore(latest) || latest.context_id === fresh.contextId)) {
    return { contextId: fresh.contextId, start: entries.findLastIndex(isBefore) + 1 };
  }
  const start = entries.findLastIndex((entry) => entry.task && entry.opensConversation);
  return { contextId: latest?.context_id ?? DEFAULT_CONTEXT, start: Math.max(0, start) };
}
