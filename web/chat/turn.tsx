import { replaceEqualDeep } from "@tanstack/react-query";
import { LoaderCircle } from "lucide-react";
import { memo, type ReactNode } from "react";
import type { TaskTree } from "../../src/protocol/task.ts";
import { elapsedMs, flatten, isFinal } from "../../src/protocol/task-state.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button } from "../design/button.tsx";
import { count, duration, moment } from "../design/format.ts";
import { Notice, Reason } from "../design/notice.tsx";
import { openModelSettings } from "../models/models-dialog.tsx";
import { costOf, tokensOf } from "../tasks/measures.tsx";
import { LogsButton } from "../workspaces/actions.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { isRemote } from "../workspaces/status.tsx";
import { Attachments } from "./attachments.tsx";
import { Markdown } from "./markdown.tsx";
import type { Outgoing } from "./send.ts";
import { Steps } from "./steps.tsx";

const ABOUT_THE_MODEL = /model|provider|api.?key/i;

export function AgentSays({ name, at, children }: { name: string; at: string; children: ReactNode }): ReactNode {
  return (
    <div className="stack tight">
      <div className="row">
        <Avatar name={name} />
        <strong className="truncate">{name}</strong>
        <time className="faint small chat-time" dateTime={at}>
          {moment(at)}
        </time>
      </div>
      {children}
    </div>
  );
}

/** Time, tokens and cost of the whole tree. */
function tallyOf(task: TaskTree): string {
  const tasks = flatten(task);
  const [time, tokens] = [duration(elapsedMs(task)), tokensOf(tasks)];
  if (tokens === 0) return time;
  const about = tasks.some(({ usage }) => usage.estimated) ? "about " : "";
  return `${time} · ${about}${count(tokens, "token")} · ${costOf(tasks)}`;
}

function Progress({ task }: { task: TaskTree }): ReactNode {
  const status = useWorkspace(task.target_id)?.status;
  const queued = status === "online" ? "Waiting its turn…" : "Saved. It will be delivered when the agent is online.";
  const others = task.state === "input-required" ? "Waiting for an answer or an approval…" : "Working…";
  return (
    <p className="row faint small">
      <LoaderCircle className="spin" />
      {task.state === "submitted" ? queued : others}
    </p>
  );
}

function Cause({ task, resend }: Pick<Props, "task" | "resend">): ReactNode {
  const workspace = useWorkspace(task.target_id);
  const cause = task.error ?? "the task failed without a reason";
  const remedy = ABOUT_THE_MODEL.test(cause) ? (
    <Button compact onClick={openModelSettings}>
      Open model settings
    </Button>
  ) : (
    <LogsButton id={task.target_id} />
  );
  const actions = (
    <>
      {workspace && !isRemote(workspace) && remedy}
      <Button compact onClick={() => resend({ text: task.message, held: task.attachments })}>
        Send again
      </Button>
    </>
  );
  return (
    <Notice tone="bad" actions={actions}>
      <Reason text={cause} />
    </Notice>
  );
}

interface Props {
  task: TaskTree;
  name: string;
  resend(message: Outgoing): void;
}

/** One message of the user's, and all that came of it. */
export const Turn = memo(
  function Turn({ task, name, resend }: Props): ReactNode {
    const answer = task.result ?? task.partial_result;
    return (
      <article className="stack" aria-busy={!isFinal(task.state)}>
        <div className="stack tight chat-own">
          {task.message && <p className="chat-sent verbatim">{task.message}</p>}
          <Attachments id={task.target_id} files={task.attachments} />
        </div>
        <AgentSays name={name} at={task.finished_at ?? task.created_at}>
          <Steps task={task} />
          {answer && <Markdown text={answer} />}
          {!isFinal(task.state) && <Progress task={task} />}
          {task.state === "failed" && <Cause task={task} resend={resend} />}
          {task.state === "canceled" && <p className="faint small">Stopped</p>}
          {task.state === "completed" && !answer && <p className="faint">It finished without a word.</p>}
          {task.state === "completed" && <p className="faint small">{tallyOf(task)}</p>}
        </AgentSays>
      </article>
    );
  },
  // Trees are rebuilt at every event, and only the one that streams has changed.
  (before, after) => replaceEqualDeep(before, after) === before,
);
