import type { Backend } from "../../infra/launchers/backend.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import type { Events } from "../events/events.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { createAdmit } from "./admit.ts";
import { createBacklog } from "./backlog.ts";
import { createChains } from "./chain.ts";
import type { Dial } from "./dial.ts";
import { createInbox } from "./inbox.ts";
import { createProgress } from "./progress.ts";
import { createPush } from "./push.ts";
import { createPushCall } from "./push-call.ts";
import { createTaskQueries } from "./queries.ts";
import { recordTasks } from "./record.ts";
import { createTaskStore } from "./store.ts";
import { createUpkeep } from "./upkeep.ts";
import { createWatch } from "./watch.ts";

type Deps = Base & {
  events: Events;
  workspaces: Workspaces;
  activityLog: ActivityLog;
  addressGuard: AddressGuard;
  dial: Dial;
  backend: Backend;
  budgets: Budgets;
};

/** The one pipeline: admit, store, deliver, record. The link is a feature of its own, and feeds on `store`. */
export function createTasks(deps: Deps) {
  const progress = createProgress(deps);
  const store = createTaskStore({ ...deps, progress });
  const core = { ...deps, progress, store, backlog: createBacklog({ ...deps, store }) };
  const watch = createWatch(core);
  const inbox = createInbox(core);
  const push = createPush({ ...core, call: createPushCall(deps) });
  recordTasks(core);

  return {
    ...createTaskQueries(core),
    ...createUpkeep({ ...core, push }),
    admit: createAdmit({ ...core, watch, inbox, chains: createChains(deps) }),
    isWatched: watch.isWatched,
    until: watch.until,
    follow: watch.follow,
    store,
    progress,
    inbox,
    stop(): void {
      push.stop();
      watch.stop();
    },
  };
}

export type Tasks = ReturnType<typeof createTasks>;
