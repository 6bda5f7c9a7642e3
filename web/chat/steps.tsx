import { Ban, Check, ChevronRight, CircleAlert, CornerDownRight, LoaderCircle, Wrench } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { TaskState, TaskTree, ToolCall } from "../../src/protocol/task.ts";
import { elapsedMs, isFinal } from "../../src/protocol/task-state.ts";
import { duration, sentence } from "../design/format.ts";
import { workspaceHref } from "../state/route.ts";
import { useWorkspace } from "../workspaces/fleet.ts";
import { Markdown } from "./markdown.tsx";
import { delegates } from "./tasks.ts";

const OUTCOMES = {
  running: { icon: LoaderCircle, label: "Running", tone: "accent" },
  ok: { icon: Check, label: "Done", tone: "good" },
  error: { icon: CircleAlert, label: "Failed", tone: "bad" },
  stopped: { icon: Ban, label: "Stopped", tone: "neutral" },
};

type Outcome = keyof typeof OUTCOMES;

const ENDINGS: Partial<Record<TaskState, Outcome>> = { completed: "ok", failed: "error", canceled: "stopped" };

interface StepProps {
  icon: ReactNode;
  title: ReactNode;
  preview: string;
  outcome: Outcome;
  ms: number | undefined;
  children: ReactNode;
}

function Step({ icon, title, preview, outcome, ms, children }: StepProps): ReactNode {
  const [open, setOpen] = useState(false);
  const { icon: Mark, label, tone } = OUTCOMES[outcome];
  return (
    <details className="step" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary className="row">
        {icon}
        <span className="step-title truncate">{title}</span>
        <span className="grow truncate faint">{preview}</span>
        {ms !== undefined && <span className="faint step-time">{duration(ms)}</span>}
        <Mark data-tone={tone} className={outcome === "running" ? "step-mark spin" : "step-mark"} />
        <span className="unseen">{label}</span>
        <ChevronRight className="step-chevron" />
      </summary>
      {open && <div className="step-body stack tight">{children}</div>}
    </details>
  );
}

/** The first text among a call's arguments. They may be cut short, and then are no longer JSON. */
function gist(input: string): string {
  return /:\s*"((?:[^"\\]|\\.)*)/.exec(input)?.[1]?.replace(/\\[nt]/g, " ") ?? "";
}

function Tool({ call, ended }: { call: ToolCall; ended: boolean }): ReactNode {
  const outcome = ended && call.state === "running" ? "stopped" : call.state;
  return (
    <Step icon={<Wrench />} title={call.name} preview={gist(call.input)} outcome={outcome} ms={call.duration_ms}>
      <span className="faint">Input</span>
      <pre>{call.input || "{}"}</pre>
      {call.output && <span className="faint">{call.state === "error" ? "Error" : "Result"}</span>}
      {call.output && <pre>{call.output}</pre>}
    </Step>
  );
}

function Delegation({ task }: { task: TaskTree }): ReactNode {
  const member = useWorkspace(task.target_id);
  const name = member?.name ?? "a deleted workspace";
  const answer = task.result ?? task.partial_result;
  const outcome = ENDINGS[task.state] ?? "running";
  return (
    <Step
      icon={<CornerDownRight />}
      title={`Asked ${name}`}
      preview={task.message}
      outcome={outcome}
      ms={isFinal(task.state) ? elapsedMs(task) : undefined}
    >
      <blockquote className="verbatim">{task.message}</blockquote>
      <Steps task={task} />
      {answer && <Markdown text={answer} />}
      {task.state === "failed" && <p className="step-error">{sentence(task.error ?? "it failed")}</p>}
      {member && <a href={workspaceHref(member.id)}>Open {name}</a>}
    </Step>
  );
}

/** A call's arguments quote the message of the task that it sent; nothing else ties the two together. */
function takeSentBy({ input }: ToolCall, unclaimed: TaskTree[]): TaskTree | undefined {
  const quoted = unclaimed.filter(({ message }) =>
    input.includes(JSON.stringify(message.trim()).slice(1, -1).slice(0, 80)),
  );
  const sent = quoted.find(({ target_id }) => input.includes(target_id)) ?? quoted[0];
  if (sent) unclaimed.splice(unclaimed.indexOf(sent), 1);
  return sent;
}

/** What an agent did on the way to its answer. A call that sent a task is shown as that task. */
export function Steps({ task }: { task: TaskTree }): ReactNode {
  if (task.tool_calls.length + task.children.length === 0) return null;
  const unclaimed = [...task.children];
  const calls = task.tool_calls.map((call) => {
    const sent = delegates(call) ? takeSentBy(call, unclaimed) : undefined;
    return sent ? (
      <Delegation key={sent.id} task={sent} />
    ) : (
      <Tool key={call.id} call={call} ended={isFinal(task.state)} />
    );
  });
  return (
    <div className="steps">{[...calls, ...unclaimed.map((sent) => <Delegation key={sent.id} task={sent} />)]}</div>
  );
}
