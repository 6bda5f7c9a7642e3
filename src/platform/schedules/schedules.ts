import { type FleetSchedule, fleetHealth } from "./health.ts";
import { type IdleDeps, sendIdlePrompts } from "./idle.ts";
import { createRunNow, type RunNow } from "./run-now.ts";
import { createRuns, type RunDeps, type Runs } from "./runs.ts";
import { createScheduler, type Scheduler, type SchedulerDeps } from "./scheduler.ts";
import { createScheduleStore, type ScheduleStore } from "./store.ts";

export interface Schedules extends ScheduleStore, Scheduler, RunNow, Pick<Runs, "history"> {
  fleetHealth(): Promise<FleetSchedule[]>;
}

export function createSchedules(deps: RunDeps & SchedulerDeps & IdleDeps): Schedules {
  const store = createScheduleStore(deps);
  const runs = createRuns(deps);
  sendIdlePrompts(deps);

  return {
    ...store,
    ...createScheduler(deps, runs),
    ...createRunNow(deps, store, runs),
    history: runs.history,
    fleetHealth: () => fleetHealth(deps),
  };
}
