import { type Message, type Part, textPart } from "../../protocol/a2a.ts";
import { dig, isObject } from "../../protocol/values.ts";
import { envelopeOf, isOpen, type TaskRow } from "../delivery/row.ts";
import { objectsIn, standardParts } from "./parts.ts";
import type { Artifact, Fields, Task } from "./shapes.ts";
import { agentResult, stateOf, type Thread } from "./thread.ts";

/** The artifact that holds an answer which did not come as artifacts, streamed or whole. */
export const ANSWER = "answer";

export interface Detail {
  /** What has been streamed of an answer that is not yet whole. */
  partial?: string;
  historyLength?: number;
}

export function answerArtifact(parts: Part[]): Artifact {
  return { artifactId: ANSWER, parts };
}

export function viewOf({ first, last, turns }: Thread, { partial, historyLength }: Detail = {}): Task {
  const ids = { taskId: first.id, contextId: first.context_id };
  const result = agentResult(last);

  function message(given: unknown, role: string, messageId: string): (Message & Fields) | undefined {
    const parts = standardParts(dig(given, "parts"));
    if (!isObject(given) || parts.length === 0) return undefined;
    const id = typeof given.messageId === "string" ? given.messageId : messageId;
    return { ...given, kind: "message", role, messageId: id, ...ids, parts };
  }

  function remark(turn: TaskRow, answer = agentResult(turn)): Message | undefined {
    const messageId = `${turn.id}-status`;
    const said = dig(answer, "status", "message");
    // The last word of a task that the server gave up on would hide why.
    const own = turn.error && dig(answer, "status", "state") !== stateOf(turn, answer) ? undefined : said;
    const reason = turn.error ? { parts: [textPart(turn.error)] } : undefined;
    return message(own, "agent", messageId) ?? message(reason, "agent", messageId);
  }

  const history = (): Message[] =>
    turns
      .flatMap((turn) => [
        message(envelopeOf(turn).params?.message, "user", turn.message_id),
        turn === last ? undefined : remark(turn),
      ])
      .filter((entry) => entry !== undefined);

  return {
    kind: "task",
    id: ids.taskId,
    contextId: ids.contextId,
    status: { state: stateOf(last, result), message: remark(last, result), timestamp: changedAt(last) },
    artifacts: artifactsOf(last, result, partial),
    history: historyLength === 0 ? undefined : history().slice(historyLength ? -historyLength : 0),
    metadata: isObject(result?.metadata) ? result.metadata : undefined,
  };
}

export function changedAt(row: TaskRow): string {
  return row.finished_at ?? row.started_at ?? row.created_at;
}

function artifactsOf(row: TaskRow, result: Fields | undefined, partial: string | undefined): Artifact[] {
  const made = objectsIn(result?.artifacts).map((artifact, index) => ({
    ...artifact,
    artifactId: typeof artifact.artifactId === "string" ? artifact.artifactId : `${ANSWER}-${index}`,
    parts: standardParts(artifact.parts),
  }));
  const said = standardParts(result?.parts);
  if (said.length > 0) return [answerArtifact(said), ...made];
  if (made.length > 0 || isObject(result?.status)) return made;
  const text = isOpen(row) ? partial : row.result;
  return text ? [answerArtifact([textPart(text)])] : [];
}
