import { Ban, CircleAlert, CircleCheck, CircleDashed, Hand, LoaderCircle, type LucideIcon } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { costInWords } from "../../src/protocol/spend.ts";
import type { Task, TaskState } from "../../src/protocol/task.ts";
import type { Tone } from "../design/notice.tsx";

export const STATES: Record<TaskState, { word: string; tone: Tone; icon: LucideIcon }> = {
  submitted: { word: "Queued", tone: "neutral", icon: CircleDashed },
  working: { word: "Working", tone: "accent", icon: LoaderCircle },
  "input-required": { word: "Needs approval", tone: "warn", icon: Hand },
  completed: { word: "Completed", tone: "good", icon: CircleCheck },
  failed: { word: "Failed", tone: "bad", icon: CircleAlert },
  canceled: { word: "Canceled", tone: "neutral", icon: Ban },
};

export function StateIcon({ state }: { state: TaskState }): ReactNode {
  const { word, tone, icon: Icon } = STATES[state];
  return (
    <span className="row toned task-state" data-tone={tone} role="img" aria-label={word} title={word}>
      <Icon className={state === "working" ? "spin" : undefined} />
    </span>
  );
}

/** Moves on each second while `running`. */
export function useNow(running: boolean): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    if (!running) return;
    const timer = setInterval(() => setTick((tick) => tick + 1), 1000);
    return () => clearInterval(timer);
  }, [running]);
  return Date.now();
}

export function tokensOf(tasks: Task[]): number {
  return tasks.reduce((sum, { usage }) => sum + usage.input_tokens + usage.output_tokens, 0);
}

/** Empty for work that called no model. */
export function costOf(tasks: Task[]): string {
  const cost = tasks.reduce((sum, { usage }) => sum + usage.cost_usd, 0);
  const someUnpriced = tasks.some(({ usage }) => usage.unpriced);
  return someUnpriced || tokensOf(tasks) > 0 ? costInWords(cost, someUnpriced) : "";
}

/** Enough of a message to fill one line. */
export function headline({ message }: Task): string {
  return message.trim().slice(0, 300) || "No text";
}
