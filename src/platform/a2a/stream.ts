import { textOf, textPart } from "../../protocol/a2a.ts";
import { isOpen } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Service, Visit } from "./service.ts";
import type { Artifact, State, Task, Update } from "./shapes.ts";
import type { Thread } from "./thread.ts";
import { ANSWER, answerArtifact } from "./view.ts";

/** Sends the task, then what happens to it. Resolves after its last status, or without one if waiting ends first. */
export type Follow = (
  visit: Visit,
  thread: Thread,
  send: (event: Task | Update) => void,
  historyLength?: number,
) => Promise<void>;

export function createFollow({ events, tasks, service }: { events: Events; tasks: Tasks; service: Service }): Follow {
  const readers = new Map<string, Set<(offset: number, delta: string) => void>>();

  events.everywhere(["TASK_TEXT"], ({ payload: { task_id, offset, delta } }) => {
    for (const reader of readers.get(task_id) ?? []) reader(offset, delta);
  });

  return async (visit, thread, send, historyLength) => {
    const turnId = thread.last.id;
    const opening = service.view(thread, historyLength);
    const ids = { taskId: opening.id, contextId: opening.contextId };
    let state = opening.status.state;
    let streamed = textOf(opening.artifacts?.[0]?.parts);
    send(opening);
    if (!isOpen(thread.last)) return send({ kind: "status-update", ...ids, status: opening.status, final: true });

    function moveTo(next: State): void {
      if (next !== state) send({ kind: "status-update", ...ids, status: { state: next }, final: false });
      state = next;
    }

    function sendArtifact(artifact: Artifact, append: boolean, lastChunk: boolean): void {
      send({ kind: "artifact-update", ...ids, artifact, append, lastChunk });
    }

    function reader(offset: number, delta: string): void {
      moveTo("working");
      // An agent that starts over replaces the artifact.
      const append = offset > 0 && offset === streamed.length;
      streamed = tasks.progress.of(turnId)?.partial_result ?? "";
      sendArtifact(answerArtifact([textPart(append ? delta : streamed)]), append, false);
    }

    const group = readers.getOrInsert(turnId, new Set()).add(reader);
    const ended = await service
      .wait(visit, thread, (row) => {
        if (isOpen(row)) moveTo(row.state);
        return !isOpen(row);
      })
      .finally(() => group.delete(reader) && group.size === 0 && readers.delete(turnId));
    if (isOpen(ended.last)) return;

    const { artifacts = [], status } = service.view(ended, 0);
    for (const artifact of artifacts) {
      const whole = artifact.artifactId === ANSWER ? textOf(artifact.parts) : "";
      const append = streamed !== "" && whole.startsWith(streamed);
      sendArtifact(append ? answerArtifact([textPart(whole.slice(streamed.length))]) : artifact, append, true);
    }
    send({ kind: "status-update", ...ids, status, final: true });
  };
}
