import type { TaskRow } from "../delivery/row.ts";

interface Running {
  task: TaskRow;
  /** Answers it is waiting for. While there are any, it holds no slot. */
  waits: number;
}

/** The tasks that one agent has in hand, of which only so many may be at work at once. */
export interface Slots {
  task(id: string): TaskRow | undefined;
  ids(): string[];
  add(task: TaskRow): void;
  /** Says whether it was there. */
  remove(id: string): boolean;
  resize(slots: number): void;
  /** Fills free slots: first with tasks whose wait is over, then with new ones. */
  fill(): void;
  /** Frees the task's slot until `waiting` settles, and then resolves once it has one again. */
  whileWaiting<T>(id: string, waiting: Promise<T>): Promise<T>;
  /** Resolves once no task is being started any more. */
  close(): Promise<void>;
}

/** `startNext` must `add` the task that it starts, and gives false when none waits. It never rejects. */
export function createSlots(startNext: () => Promise<boolean>): Slots {
  const running = new Map<string, Running>();
  const resuming: (() => void)[] = [];
  let size = 0;
  let closed = false;
  let filling: Promise<void> | null = null;
  let asked = false;

  const hasRoom = (): boolean => !closed && [...running.values()].filter(({ waits }) => waits === 0).length < size;

  async function fillAll(): Promise<void> {
    while (asked) {
      asked = false;
      while (hasRoom()) {
        const resume = resuming.shift();
        if (resume) resume();
        else if (!(await startNext())) break;
      }
    }
    filling = null;
  }

  function fill(): void {
    asked = true;
    filling ??= Promise.resolve().then(fillAll);
  }

  return {
    fill,
    task: (id) => running.get(id)?.task,
    ids: () => [...running.keys()],
    add: (task) => void running.set(task.id, { task, waits: 0 }),
    remove: (id) => running.delete(id),
    resize(slots) {
      size = slots;
      fill();
    },

    async whileWaiting(id, waiting) {
      const entry = running.get(id);
      if (!entry) return waiting;
      entry.waits++;
      fill();
      await Promise.allSettled([waiting]);
      await new Promise<void>((resolve) => {
        const resume = (): void => {
          entry.waits--;
          resolve();
        };
        if (closed || entry.waits > 1 || !running.has(id)) return resume();
        resuming.push(resume);
        fill();
      });
      return waiting;
    },

    async close() {
      closed = true;
      for (const resume of resuming.splice(0)) resume();
      await filling;
    },
  };
}
