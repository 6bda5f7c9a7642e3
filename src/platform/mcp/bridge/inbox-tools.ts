import { Type } from "@sinclair/typebox";
import { conflict } from "../../../infra/errors.ts";
import { isUuid } from "../../../protocol/values.ts";
import { envelopeOf, messageTextOf, type TaskRow } from "../../delivery/row.ts";
import type { Tasks } from "../../delivery/tasks.ts";
import type { Workspaces } from "../../workspaces/workspaces.ts";
import { type BridgeTool, tool } from "./tool.ts";

/** Under the 60 seconds after which most MCP clients give a call up. */
export const USUAL_WAIT_SECONDS = 50;
export const MAX_WAIT_SECONDS = 280;
const LOOK_AGAIN_MS = 500;

export interface InboxDeps {
  workspaces: Workspaces;
  tasks: Tasks;
}

export function inboxTools({ workspaces, tasks }: InboxDeps): BridgeTool[] {
  async function next(workspaceId: string, skip: string[], patience: AbortSignal): Promise<TaskRow | undefined> {
    for (;;) {
      const waiting = await tasks.inbox.read(workspaceId, patience);
      const task = waiting.find(({ id }) => !skip.includes(id));
      if (task || patience.aborted) return task;
      // The inbox waits only while it is empty.
      await Bun.sleep(LOOK_AGAIN_MS);
    }
  }

  async function present(task: TaskRow): Promise<object> {
    const sender = isUuid(task.source) ? await workspaces.find(task.source) : undefined;
    const others = envelopeOf(task).params?.message?.parts.filter((part) => typeof part.text !== "string");
    return {
      task_id: task.id,
      from: task.source,
      from_name: sender?.name,
      context_id: task.context_id,
      text: messageTextOf(task),
      attachments: others?.length ? others : undefined,
    };
  }

  return [
    tool({
      name: "wait_for_message",
      description:
        "Wait for a message to you, from the user or a peer. Gives the oldest unanswered one, and gives it again " +
        "until you answer it with reply_to_message. After a timeout, call it again.",
      input: {
        timeout_secs: Type.Optional(
          Type.Number({ minimum: 0, description: `${USUAL_WAIT_SECONDS} unless given; at most ${MAX_WAIT_SECONDS}` }),
        ),
        skip: Type.Optional(
          Type.Array(Type.String(), { maxItems: 99, description: "The task ids that you are still working on" }),
        ),
      },
      readOnly: true,
      async run({ timeout_secs = USUAL_WAIT_SECONDS, skip = [] }, { workspaceId, signal }) {
        const { delivery_mode } = await workspaces.require(workspaceId);
        if (delivery_mode !== "poll") {
          throw conflict(
            `this workspace gets its messages by ${delivery_mode}; only one in poll mode can wait for them`,
          );
        }
        const timeout = AbortSignal.timeout(Math.ceil(Math.min(timeout_secs, MAX_WAIT_SECONDS) * 1000));
        const task = await next(workspaceId, skip, AbortSignal.any([timeout, signal]));
        return task ? present(task) : { timeout: true };
      },
    }),
    tool({
      name: "reply_to_message",
      description: "Answer a message that wait_for_message gave you. Each message takes one answer.",
      input: { task_id: Type.String({ minLength: 1, maxLength: 200 }), text: Type.String() },
      async run({ task_id, text }, { workspaceId }) {
        const { state, result } = await tasks.inbox.reply(workspaceId, task_id, { state: "completed", result: text });
        if (state !== "completed" || result !== text) {
          throw conflict(`this reply was not delivered: the task had already ended as ${state}`);
        }
        return { task_id, status: state };
      },
    }),
  ];
}
