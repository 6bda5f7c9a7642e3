import type { Tx } from "../../infra/database/database.ts";
import { nestsTooDeep } from "../../infra/http/body.ts";
import type { AgentFrame } from "../../protocol/link.ts";
import { KIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Outcome } from "../delivery/store.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Briefing } from "./briefing.ts";
import type { Line } from "./line.ts";
import { createSlots, type Slots } from "./slots.ts";

const MAX_TRANSCRIPT = 256 * KIB;
const MAX_ERROR = 8192;

type Ending = Extract<AgentFrame, { type: "done" | "failed" }>;
type TaskFrame = Ending | Extract<AgentFrame, { type: "text" | "tool" }>;

/** The tasks that go over one link: hands them to the agent, and stores what it says of them. */
export interface Dispatch {
  slots: Slots;
  /** Starts again those that the agent has `kept` from an earlier link and that are still its to do. */
  resume(tx: Tx, kept: string[]): Promise<TaskRow[]>;
  /** Once that is stored: sends the agent the `resumed` ones, and releases the rest. */
  confirm(kept: string[], resumed: TaskRow[]): Promise<void>;
  /** Ignores a task that the agent does not have in hand. */
  receive(frame: TaskFrame): Promise<unknown> | undefined;
  /** Hears of every step of this workspace's tasks that is taken on this server. */
  taskChanged(task: TaskRow): void;
  /** For a task that has ended. */
  release(taskId: string): void;
  /** Puts its tasks back in the queue; an `orderly` end does not count against their attempts. */
  close(orderly: boolean): Promise<void>;
}

export type DispatchDeps = Pick<Base, "persist" | "cluster"> & { tasks: Tasks; briefing: Briefing };

export function createDispatch({ persist, cluster, tasks, briefing }: DispatchDeps, line: Line): Dispatch {
  const { workspaceId, send } = line;
  const { store } = tasks;
  const slots = createSlots(startNext);

  async function assign(task: TaskRow): Promise<void> {
    const assignment = await briefing.assignment(task);
    if (slots.task(task.id)) send({ type: "task", task: assignment });
  }

  async function startNext(): Promise<boolean> {
    try {
      if ((await store.open(workspaceId, "submitted", 1))[0]?.transport !== "link") return false;
      let started: TaskRow | undefined;
      let moved = false;
      await line.whileCurrent(async (tx, row) => {
        const [next] = row.status === "paused" ? [] : await store.open(workspaceId, "submitted", 1, tx.sql);
        if (next && !(await tasks.giveUpOn(tx, next))) started = await store.start(tx, next, "link");
        tx.afterCommit(() => {
          moved = next !== undefined;
        });
      });
      // A task sent after a change of the config must not overtake its setup.
      await line.upToDate();
      if (moved && started) await assign(started);
      return moved;
    } catch (error) {
      line.fail(error);
      return false;
    }
  }

  function release(task_id: string): void {
    if (slots.remove(task_id)) send({ type: "release", task_id });
    slots.fill();
  }

  return {
    slots,
    release,
    async resume(tx, kept) {
      const resumed: TaskRow[] = [];
      for (const id of new Set(kept)) {
        const task = await store.find(id, tx.sql);
        const started = task?.target_id === workspaceId && (await store.start(tx, task, "link", true));
        if (started) resumed.push(started);
      }
      return resumed;
    },
    async confirm(kept, resumed) {
      const ended = new Set(kept).difference(new Set(resumed.map(({ id }) => id)));
      for (const task_id of ended) send({ type: "release", task_id });
      for (const task of resumed) await assign(task);
    },
    receive(frame) {
      const task = slots.task(frame.task_id);
      if (!task) return undefined;
      if (frame.type === "text") return void tasks.progress.text(task, frame.offset, frame.delta);
      if (frame.type === "tool") return void tasks.progress.tool(task, frame.call);
      const outcome = outcomeOf(frame);
      return persist((tx) => store.finish(tx, task, outcome));
    },
    taskChanged(task) {
      if (task.state === "working" && task.transport === "link") return slots.add(task);
      if (!isOpen(task)) return release(task.id);
      slots.remove(task.id);
      slots.fill();
    },
    async close(orderly) {
      await slots.close();
      await persist(async (tx) => {
        for (const task of await store.open(workspaceId, "working", undefined, tx.sql)) {
          if (task.transport !== "link" || task.holder !== cluster.id) continue;
          await store.requeue(tx, task, { attempts: task.attempts - Number(orderly) });
        }
      });
    },
  };
}

function outcomeOf(frame: Ending): Outcome {
  if (frame.type === "failed") return { state: "failed", error: truncate(frame.error, MAX_ERROR) };
  const json = nestsTooDeep(frame.transcript) ? undefined : JSON.stringify(frame.transcript);
  const transcript = json !== undefined && json.length <= MAX_TRANSCRIPT ? json : null;
  return { state: "completed", result: frame.result, transcript };
}
