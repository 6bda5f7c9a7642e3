import { isObject } from "../../protocol/values.ts";
import { objectsIn, partsFromV1, partsToV1 } from "./parts.ts";
import { type Fields, STATES, type State, type Task, type Update } from "./shapes.ts";

// Between the JSON of A2A 0.3 and that of 1.0. The SDK exports only one direction, and that refuses the loose
// messages that the proxy accepts. Input may have any shape; a field that comes out undefined is not sent.

export function stateToV1(state: State): string {
  return `TASK_STATE_${state.toUpperCase().replace("-", "_")}`;
}

export function stateFromV1(name: unknown): State | undefined {
  return STATES.find((state) => stateToV1(state) === name);
}

function each<T>(list: unknown, translate: (item: Fields) => T): T[] | undefined {
  return list === undefined ? undefined : objectsIn(list).map(translate);
}

/** The fields that both versions have, and no others: a strict reader of 1.0 refuses any it does not know. */
function common({ messageId, contextId, taskId, metadata, extensions, referenceTaskIds }: Fields): Fields {
  return {
    messageId,
    contextId: contextId || undefined,
    taskId: taskId || undefined,
    metadata,
    extensions,
    referenceTaskIds,
  };
}

export function messageToV1(message: unknown): Fields | undefined {
  if (!isObject(message)) return undefined;
  const role = message.role === "agent" ? "ROLE_AGENT" : "ROLE_USER";
  return { ...common(message), role, parts: partsToV1(message.parts) };
}

export function messageFromV1(message: unknown): Fields | undefined {
  if (!isObject(message)) return undefined;
  const role = message.role === "ROLE_AGENT" ? "agent" : "user";
  return { kind: "message", ...common(message), role, parts: partsFromV1(message.parts) };
}

function artifactToV1({ artifactId, name, description, parts, metadata, extensions }: Fields): Fields {
  return { artifactId, name, description, parts: partsToV1(parts), metadata, extensions };
}

function statusToV1({ state, message, timestamp }: Task["status"]): Fields {
  return { state: stateToV1(state), message: messageToV1(message), timestamp };
}

export function taskToV1({ kind: _, status, artifacts, history, ...same }: Task): Fields {
  return {
    ...same,
    status: statusToV1(status),
    artifacts: each(artifacts, artifactToV1),
    history: each(history, messageToV1),
  };
}

export function taskFromV1(task: Fields): Fields {
  const status = isObject(task.status) ? task.status : {};
  return {
    ...task,
    kind: "task",
    status: { ...status, state: stateFromV1(status.state) ?? "unknown", message: messageFromV1(status.message) },
    artifacts: each(task.artifacts, (artifact) => ({ ...artifact, parts: partsFromV1(artifact.parts) })),
    history: each(task.history, messageFromV1),
  };
}

/** A `StreamResponse`; for a task, also a `SendMessageResponse`. */
export function eventToV1(event: Task | Update): Fields {
  if (event.kind === "task") return { task: taskToV1(event) };
  const ids = { taskId: event.taskId, contextId: event.contextId };
  if (event.kind === "status-update") return { statusUpdate: { ...ids, status: statusToV1(event.status) } };
  const { artifact, append, lastChunk } = event;
  return { artifactUpdate: { ...ids, artifact: artifactToV1({ ...artifact }), append, lastChunk } };
}
