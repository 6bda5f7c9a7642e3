import { Ban, Wrench } from "lucide-react";
import type { ReactNode } from "react";
import type { TaskTree, ToolCall } from "../../src/protocol/task.ts";
import { isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { ApprovalCard } from "../approvals/approval-card.tsx";
import { usePendingApprovals } from "../approvals/queries.ts";
import { Markdown } from "../chat/markdown.tsx";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { Excerpt, Value } from "../design/excerpt.tsx";
import { duration, moment } from "../design/format.ts";
import { Facts, List, OpeningRow } from "../design/list.tsx";
import { Notice, Reason } from "../design/notice.tsx";
import { refresh } from "../state/queries.ts";
import { NameLink } from "../views/names.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { costOf, STATES, StateIcon, tokensOf } from "./measures.tsx";

const CALL_STATES = { running: "working", ok: "completed", error: "failed" } as const;

/** Its arguments' values, with workspaces by name. Arguments that were cut to fit do not parse. */
function gistOf({ input }: ToolCall): string {
  try {
    const values = Object.values(JSON.parse(input));
    return values
      .map((value) => (typeof value === "string" ? (fleet.get().get(value)?.name ?? value) : JSON.stringify(value)))
      .join(" · ");
  } catch {
    return input;
  }
}

function Call({ call }: { call: ToolCall }): ReactNode {
  const summary = (
    <>
      <Wrench className="faint" />
      <span className="mono truncate">{call.name}</span>
      <span className="grow truncate faint small">{gistOf(call)}</span>
      {call.duration_ms !== undefined && <span className="when">{duration(call.duration_ms)}</span>}
      <StateIcon state={CALL_STATES[call.state]} />
    </>
  );
  return (
    <OpeningRow summary={summary}>
      <Value value={call.input} />
      {call.output && <Value value={call.output} />}
    </OpeningRow>
  );
}

function Approvals({ taskId }: { taskId: string }): ReactNode {
  const own = usePendingApprovals().data?.filter(({ task_id }) => task_id === taskId);
  return own?.map((approval) => <ApprovalCard key={approval.id} approval={approval} />);
}

function cancel({ id }: TaskTree): void {
  void confirmAction({
    title: "Stop this task?",
    body: "It is canceled with all the work that it has handed on. What has been done already stays done.",
    action: "Stop the task",
    danger: true,
    run: () => ask(server.tasks({ id }).cancel.post()).then(() => refresh("tasks")),
  });
}

function usageOf(task: TaskTree): string {
  const { input_tokens, output_tokens, estimated } = task.usage;
  if (tokensOf([task]) === 0) return "";
  const amounts = `${input_tokens.toLocaleString("en")} in, ${output_tokens.toLocaleString("en")} out`;
  return `${amounts}${estimated ? " (estimated)" : ""} · ${costOf([task])}`;
}

export function TaskDetail({ task }: { task: TaskTree }): ReactNode {
  const { state, error, created_at, started_at, tool_calls } = task;
  const answer = task.result ?? task.partial_result;
  const queuedMs = started_at ? Date.parse(started_at) - Date.parse(created_at) : 0;
  return (
    <div className="stack task-detail">
      <div className="row wrap">
        <Badge tone={STATES[state].tone}>{STATES[state].word}</Badge>
        <span className="grow" />
        {!isFinal(state) && (
          <Button compact icon={Ban} onClick={() => cancel(task)}>
            Cancel task
          </Button>
        )}
      </div>
      {error && (
        <Notice tone={state === "failed" ? "bad" : "neutral"}>
          <Reason text={error} />
        </Notice>
      )}
      {state === "input-required" && <Approvals taskId={task.id} />}
      <Facts
        facts={[
          ["From", <NameLink key="from" id={task.source} tab="tasks" />],
          ["To", <NameLink key="to" id={task.target_id} tab="tasks" />],
          ["Asked", task.message && <Excerpt key="message" text={task.message} />],
          ["Answer", answer && <Markdown key="answer" text={answer} />],
          ["Sent", `${moment(created_at)}${queuedMs >= 1000 ? `, then queued for ${duration(queuedMs)}` : ""}`],
          ["Attempts", task.attempts > 1 && task.attempts],
          ["Tokens", usageOf(task)],
        ]}
      />
      {tool_calls.length > 0 && (
        <List label="Tool calls">
          {tool_calls.map((call) => (
            <Call key={call.id} call={call} />
          ))}
        </List>
      )}
    </div>
  );
}
