import type { Sql } from "../../infra/database/database.ts";
import type { Envelope, Message } from "../../protocol/a2a.ts";
import { dig, isUuid } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { envelopeOf, type TaskRow } from "../delivery/row.ts";
import { CANCEL } from "./dialect.ts";

const MAX_REFERENCES = 100;
const TASK_FIELDS = /"(?:taskId|referenceTaskIds)":/;

export interface Readdressed {
  request: string;
  /** The agent's own id of the task that this message continues. */
  continues?: string;
}

/** Spares nearly every message the parsing that `readdress` needs. */
export function mayNameTasks({ request }: TaskRow): boolean {
  return TASK_FIELDS.test(request);
}

/** Its message is never delivered: it files the request under the task and the conversation that it ends. */
export function cancellationOf({ id, context_id }: TaskRow): Envelope {
  const messageId = crypto.randomUUID();
  const message = { role: "user", messageId, taskId: id, contextId: context_id, parts: [] };
  return { jsonrpc: "2.0", id: messageId, method: CANCEL, params: { message } };
}

/**
 * Callers know the server's task ids, and a push agent knows its own. Gives the request with the agent's ids in place
 * of those of the sender's earlier tasks, or undefined if it names none of them.
 */
export async function readdress(sql: Sql, task: TaskRow): Promise<Readdressed | undefined> {
  const envelope = envelopeOf(task);
  const message: (Message & { referenceTaskIds?: unknown }) | undefined = envelope.params?.message;
  if (!message) return undefined;
  const references: unknown[] = Array.isArray(message.referenceTaskIds) ? message.referenceTaskIds : [];

  const known = new Map<unknown, ReturnType<typeof agentIds>>();
  for (const id of [message.taskId, ...references.slice(0, MAX_REFERENCES)].filter(isUuid)) {
    const earlier = await sql
      .selectFrom("tasks")
      .select("response")
      .where((row) => row.and({ id, target_id: task.target_id, source: task.source }))
      .executeTakeFirst();
    if (earlier?.response) known.set(id, agentIds(earlier.response));
  }
  if (known.size === 0) return undefined;

  const continued = known.get(message.taskId);
  if (continued) Object.assign(message, { ...continued, contextId: continued.contextId ?? message.contextId });
  if (references.length > 0) message.referenceTaskIds = references.map((id) => known.get(id)?.taskId ?? id);
  if (envelope.method === CANCEL) return { request: JSON.stringify({ ...envelope, params: { id: message.taskId } }) };
  return { request: JSON.stringify(envelope), continues: continued?.taskId };
}

function agentIds(response: string): Pick<Message, "taskId" | "contextId"> {
  const result = dig(tryJson(response), "result");
  const [taskId, contextId] = [dig(result, "status") ? "id" : "taskId", "contextId"].map((key) => {
    const value = dig(result, key);
    return (typeof value === "string" && value) || undefined;
  });
  return { taskId, contextId };
}
