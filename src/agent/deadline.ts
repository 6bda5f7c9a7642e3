/** A longer timeout fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** A task's time limit. */
export interface Deadline {
  /** The time that a human takes to decide does not count. */
  pausedFor<T>(waiting: Promise<T>): Promise<T>;
  cancel(): void;
}

export function startDeadline(seconds: number | undefined, stop: AbortController): Deadline {
  const reason = `the task took longer than its limit of ${seconds} s; raise compliance.max_task_duration_seconds in config.yaml`;
  let leftMs = (seconds ?? 0) * 1000;
  let since = 0;
  let pauses = 0;
  let timer: Timer | undefined;

  function run(): void {
    since = performance.now();
    if (seconds !== undefined) timer = setTimeout(() => stop.abort(new Error(reason)), Math.min(leftMs, MAX_TIMER_MS));
  }

  function pause(): void {
    if (pauses++ > 0) return;
    clearTimeout(timer);
    leftMs = Math.max(0, leftMs - (performance.now() - since));
  }

  run();
  return {
    cancel: pause,
    pausedFor(waiting) {
      pause();
      return waiting.finally(() => --pauses === 0 && run());
    },
  };
}
