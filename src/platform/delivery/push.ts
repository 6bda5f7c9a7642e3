import type { Alarms } from "../../infra/alarms.ts";
import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Persist } from "../../infra/database/persist.ts";
import { Refusal, unavailable } from "../../infra/errors.ts";
import { USER } from "../../protocol/task-state.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { isImage } from "../lifecycle/image-runtime.ts";
import { runtimeMetadataOf } from "../registry/heartbeats.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { isQueueFull, queueFull } from "./admit.ts";
import type { Backlog } from "./backlog.ts";
import type { CallResult, PushCall } from "./push-call.ts";
import type { TaskRow } from "./row.ts";
import { type Outcome, refused, type TaskStore } from "./store.ts";

const MAX_BUSY_ATTEMPTS = 5;
const AGENT_CALL_LIMIT_MS = 30 * 60_000;
const DELEGATION_RETRY_MS = 8000;
const NO_SIGNS_OF_LIFE = ["TASK_STATE", "WORKSPACE_OFFLINE"] as const;

/** Listed until its answer is stored. Aborting is costly, so a call that has ended has no controller. */
interface Flight {
  controller?: AbortController;
}

export interface Push {
  /** Starts a waiting task now, without a heartbeat's word that there is room. */
  retry(tx: Tx, task: TaskRow): Promise<unknown>;
  /** Abandons the calls in flight. Their tasks stay `working`, and go out again at the next start, or from the leader. */
  stop(): void;
}

type Deps = Pick<Base, "db" | "clock" | "settings" | "log" | "cluster"> & {
  store: TaskStore;
  backlog: Backlog;
  workspaces: Workspaces;
  events: Events;
  alarms: Alarms;
  persist: Persist;
  call: PushCall;
};

export function timedOut(cause: string, reached: boolean): Refusal {
  return new Refusal(504, `timed out: ${cause}`, { delivery_confirmed: reached });
}

/** A proxy in front of the agent could not reach it. An answer that broke off has fields, and is not such a one. */
function isBadGateway({ http }: Outcome): boolean {
  const { status, fields = {} } = JSON.parse(http ?? "{}");
  return status === 502 && !("delivery_confirmed" in fields);
}

/** Calls a push agent for each of its tasks that becomes `working`, and keeps the queue of a busy one. */
export function createPush(deps: Deps): Push {
  const { db, clock, settings, log, cluster, store, backlog, workspaces, events, alarms, persist, call } = deps;
  const inFlight = new Map<string, Flight>();
  /** Only for targets with a call in flight. */
  const signsOfLife = new Map<string, { calls: number; at: number }>();
  const abort = (id: string): void => inFlight.get(id)?.controller?.abort();
  let stopped = false;

  store.after((task) => {
    abort(task.id);
    if (task.state === "working" && task.transport === "push") deliverSoon(task);
  });

  events.elsewhere(["TASK_STATE"], ({ payload: { task } }) => task.finished_at && abort(task.id));

  const takeUp = (): Promise<void> => store.takeUp("push", ({ id }) => inFlight.has(id), deliverSoon);
  const handedOver = cluster.topic<null>("push", () => void persist.read(takeUp));

  cluster.onGap(async () => {
    // Its heartbeats may be among what was missed.
    for (const life of signsOfLife.values()) life.at = clock.now();
    for (const id of await store.endedAmong([...inFlight.keys()])) abort(id);
    await takeUp();
  });

  /** An image's port is on the leader's machine. */
  async function handOver(tx: Tx, { id }: TaskRow, holder: number): Promise<void> {
    await tx.sql.updateTable("tasks").set({ holder }).where("id", "=", id).where("holder", "=", cluster.id).execute();
    tx.afterCommit(() => handedOver(null));
  }

  function deliverSoon(task: TaskRow): void {
    if (stopped) return;
    const flight: Flight = {};
    inFlight.set(task.id, flight);
    deliver(task, flight)
      .catch((error: unknown) => log.error("a delivery failed", { task: task.id, error }))
      .then(() => inFlight.get(task.id) === flight && inFlight.delete(task.id));
  }

  events.onAny(({ workspace_id }) => {
    const life = signsOfLife.get(workspace_id ?? "");
    if (life) life.at = clock.now();
  }, NO_SIGNS_OF_LIFE);

  events.on(["WORKSPACE_HEARTBEAT", "WORKSPACE_ONLINE"], ({ workspace_id, payload }) => {
    // A heartbeat that brings an agent back causes both events.
    if ("recovered_from" in payload) return;
    if (workspace_id) releaseOne(workspace_id).catch((error: unknown) => log.warn("a queue is stuck", { error }));
  });

  async function releaseOne(targetId: string): Promise<void> {
    if ((await store.open(targetId, "submitted", 1))[0]?.transport !== "push") return;
    await persist(async (tx) => {
      const target = await workspaces.find(targetId, tx.sql);
      if (target?.delivery_mode !== "push" || !isServing(target.status)) return;
      if (target.active_tasks >= target.max_concurrent_tasks) return;
      for (const task of await store.open(targetId, "submitted", 1, tx.sql)) await store.start(tx, task, "push");
    });
  }

  async function deliver(task: TaskRow, flight: Flight): Promise<void> {
    flight.controller = new AbortController();
    const { signal } = flight.controller;
    const target = await persist.read(() => db.shared(task.target_id, () => workspaces.find(task.target_id)));
    const leader = cluster.leader() ?? cluster.id;
    if (target && leader !== cluster.id && isImage(target)) return persist((tx) => handOver(tx, task, leader));
    const stopGuarding = target && guardAgainstSilence(task, target);
    const result = target && (await call(task, target, signal));
    stopGuarding?.();
    flight.controller = undefined;
    if (result && !signal.aborted) await persist((tx) => settle(tx, task, target, result));
  }

  function guardAgainstSilence(task: TaskRow, target: WorkspaceRow): () => void {
    const stated = runtimeMetadataOf(target).idle_timeout_seconds ?? 0;
    const idleSeconds = stated > 0 ? stated : settings.pushIdleSeconds;
    const began = clock.now();
    const endsAt = task.source === USER || task.deadline ? Number.POSITIVE_INFINITY : began + AGENT_CALL_LIMIT_MS;
    const life = signsOfLife.get(target.id) ?? { calls: 0, at: began };
    life.calls++;
    signsOfLife.set(target.id, life);

    const due = (): number => Math.min(Math.max(began, life.at) + idleSeconds * 1000, endsAt);
    const ring = (): unknown => {
      if (due() > clock.now()) {
        clear = alarms.at(due(), ring);
        return undefined;
      }
      const cause = clock.now() >= endsAt ? "no answer within 30 minutes" : `the agent was silent for ${idleSeconds} s`;
      return persist((tx) => store.finish(tx, task, refused(timedOut(cause, true))));
    };
    let clear = alarms.at(due(), ring);
    return () => {
      clear();
      if (--life.calls === 0) signsOfLife.delete(target.id);
    };
  }

  async function settle(tx: Tx, task: TaskRow, target: WorkspaceRow, result: CallResult): Promise<unknown> {
    if (result.kind === "dropped") return queue(tx, task, target);
    if (result.kind === "answered" && !(task.delegation_id && task.attempts === 1 && isBadGateway(result.outcome))) {
      if (result.usage) {
        const call = { id: Bun.randomUUIDv7(), workspace_id: target.id, task_id: task.id, model: "", cost_usd: null };
        await tx.sql
          .insertInto("model_calls")
          .values({ ...call, ...result.usage, created_at: timestamp(clock) })
          .execute();
      }
      await store.finish(tx, task, result.outcome);
      // An answer shows room as surely as a heartbeat, and new messages may join faster than heartbeats come.
      const next = await backlog.oldest(tx.sql, target.id);
      return next && retry(tx, next);
    }
    // A task that was accepted into the queue has no caller left who could send it again.
    const wasQueued = task.attempts > 1 || task.error !== null;
    if (wasQueued && task.attempts < MAX_BUSY_ATTEMPTS && !task.delegation_id) {
      return store.requeue(tx, task, { error: result.outcome.error });
    }
    if (task.attempts > 1 || !task.delegation_id)
      return store.finish(tx, task, result.outcome, task.attempts > 1 && !task.delegation_id);
    const waiting = await store.requeue(tx, task, { error: result.outcome.error });
    if (!waiting) return undefined;
    return alarms.at(clock.now() + DELEGATION_RETRY_MS, () => persist((later) => retry(later, waiting)));
  }

  async function queue(tx: Tx, task: TaskRow, target: WorkspaceRow): Promise<unknown> {
    const error = "the agent is busy: it closed the connection without answering";
    const busy = { busy: true, retry_after: 30 };
    const refuse = (refusal: Refusal): Promise<unknown> => store.finish(tx, task, refused(refusal), false);
    if (runtimeMetadataOf(target).capabilities?.session) {
      return refuse(unavailable(error, { ...busy, native_session: true }));
    }
    if (task.attempts >= MAX_BUSY_ATTEMPTS) return refuse(unavailable(`${error}, ${task.attempts} times`, busy));
    if (task.attempts === 1 && (await isQueueFull(tx.sql, target.id))) return refuse(queueFull());
    return store.requeue(tx, task, { error });
  }

  async function retry(tx: Tx, task: TaskRow): Promise<unknown> {
    const target = await workspaces.find(task.target_id, tx.sql);
    const current = await store.find(task.id, tx.sql);
    if (!current || target?.delivery_mode !== "push" || target.status === "paused") return undefined;
    return store.start(tx, current, "push");
  }

  return {
    retry,
    stop() {
      stopped = true;
      for (const id of inFlight.keys()) abort(id);
    },
  };
}
