import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { nestsTooDeep } from "../../infra/http/body.ts";
import type { Socket } from "../../infra/http/sockets.ts";
import type { AgentFrame, Offer, RuntimeReport, ServerFrame } from "../../protocol/link.ts";
import { KIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";
import type { Base } from "../base.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Outcome } from "../delivery/store.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Heartbeats } from "../registry/heartbeats.ts";
import type { Registration } from "../registry/registration.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Briefed, Briefing } from "./briefing.ts";
import type { AnswerCall } from "./calls.ts";
import type { Claim } from "./claims.ts";
import { readFrame } from "./frames.ts";
import { createRequests, type Requests } from "./requests.ts";
import { createShells, type OpenShell } from "./shells.ts";
import { createSlots, type Slots } from "./slots.ts";

const MAX_TRANSCRIPT = 256 * KIB;
const MAX_OPEN_CALLS = 1000;
export const TRY_AGAIN = 1012;

/** An agent that can be asked things. */
export interface LinkedAgent extends Pick<Requests, "ask"> {
  offers(what: Offer): boolean;
  shell: OpenShell;
}

/** One agent's link, from its opening to its close. */
export interface Session {
  slots: Slots;
  claim: Claim;
  /** The workspace's, when the link opened. */
  generation: number;
  isReady(): boolean;
  /** Undefined until the agent is ready, and once the link is closing. */
  agent(): LinkedAgent | undefined;
  receive(data: string | Buffer): void;
  /** Sends `setup` again if it has changed. */
  refresh(): void;
  /** Hears of every step of this workspace's tasks that is taken on this server. */
  taskChanged(task: TaskRow): void;
  /** For a task that has ended. */
  release(taskId: string): void;
  /** Puts its tasks back in the queue; an `orderly` end does not count against their attempts. */
  end(code: number, reason: string, orderly?: boolean): Promise<void>;
}

export type SessionDeps = Pick<Base, "log" | "persist" | "alarms" | "clock" | "cluster"> & {
  workspaces: Workspaces;
  registration: Registration;
  heartbeats: Heartbeats;
  tasks: Tasks;
  briefing: Briefing;
  answerCall: AnswerCall;
};

/** Nothing happens before `earlier`, the end of the link that this one replaces. */
export function openSession(
  deps: SessionDeps,
  opened: Pick<WorkspaceRow, "id" | "generation">,
  socket: Socket,
  claim: Claim,
  earlier: unknown,
): Session {
  const { log, persist, cluster, workspaces, registration, heartbeats, tasks, briefing, answerCall } = deps;
  const { store } = tasks;
  const workspaceId = opened.id;
  const closed = new AbortController();
  const slots = createSlots(startNext);
  let inOrder = Promise.resolve(earlier);
  let refreshed: Promise<unknown> | undefined;
  let ending: Promise<void> | undefined;
  let ready = false;
  let offers: string[] | undefined;
  let setupHash: number | bigint = 0;
  let openCalls = 0;
  let briefed: Briefed | undefined;
  let report: RuntimeReport | undefined;

  const send = (frame: ServerFrame): void => void socket.send(JSON.stringify(frame));
  const requests = createRequests({ ...deps, send, closed: closed.signal });
  const shells = createShells({ ask: requests.ask, send, closed: closed.signal });

  function fail(error: unknown): void {
    if (error instanceof Refusal) void end(FINAL_CLOSE.badFrame, error.message);
    else {
      log.error("a link failed", { workspace: workspaceId, error });
      void end(TRY_AGAIN, "the server had a fault");
    }
  }

  function enqueue(step: () => Promise<unknown> | undefined): void {
    if (!ending) inOrder = inOrder.then(step).catch(fail);
  }

  /** A replaced link, or one of an earlier launch, must not speak for the workspace, however late its frames arrive. */
  const whileCurrent = (work: (tx: Tx, row: WorkspaceRow) => Promise<unknown>): Promise<unknown> =>
    persist(async (tx) => {
      const row = await workspaces.find(workspaceId, tx.sql);
      if (row?.generation !== opened.generation || row.status === "removed" || ending) return;
      if (await claim.holds(tx.sql)) await work(tx, row);
    });

  async function sendSetup(): Promise<void> {
    const row = await workspaces.require(workspaceId);
    const told = await briefing.setup(row);
    briefed = told.briefed;
    const frame = JSON.stringify({ type: "setup", ...told.setup } satisfies ServerFrame);
    if (Bun.hash(frame) !== setupHash) socket.send(frame);
    setupHash = Bun.hash(frame);
    if (!ready) return;
    slots.resize(row.max_concurrent_tasks);
    await whileCurrent(account);
  }

  async function account(tx: Tx, row: WorkspaceRow): Promise<void> {
    if (briefed) await briefing.account(tx, row, briefed, report);
  }

  async function giveUp(error: string): Promise<void> {
    await whileCurrent((tx, row) =>
      workspaces.transition(tx, row, "failed", { error }, { last_sample_error: error, runtime_note: error }),
    );
    void end(FINAL_CLOSE.unable, error);
  }

  async function assign(task: TaskRow): Promise<void> {
    const assignment = await briefing.assignment(task);
    if (slots.task(task.id)) send({ type: "task", task: assignment });
  }

  async function startNext(): Promise<boolean> {
    try {
      if ((await store.open(workspaceId, "submitted", 1))[0]?.transport !== "link") return false;
      let started: TaskRow | undefined;
      let moved = false;
      await whileCurrent(async (tx, row) => {
        const [next] = row.status === "paused" ? [] : await store.open(workspaceId, "submitted", 1, tx.sql);
        if (next && !(await tasks.giveUpOn(tx, next))) started = await store.start(tx, next, "link");
        tx.afterCommit(() => {
          moved = next !== undefined;
        });
      });
      // A task sent after a change of the config must not overtake its setup.
      await refreshed;
      if (moved && started) await assign(started);
      return moved;
    } catch (error) {
      fail(error);
      return false;
    }
  }

  async function becomeReady(card: Record<string, unknown>, kept: string[]): Promise<void> {
    const resumed = new Map<string, TaskRow>();
    await whileCurrent(async (tx, row) => {
      await account(tx, row);
      await registration.arrive(tx, row, card, { delivery_mode: "link", url: "" });
      for (const id of kept) {
        const task = await store.find(id, tx.sql);
        const started = task?.target_id === workspaceId && (await store.start(tx, task, "link", true));
        if (started) resumed.set(id, started);
      }
    });
    for (const task_id of kept) if (!resumed.has(task_id)) send({ type: "release", task_id });
    for (const task of resumed.values()) await assign(task);
    ready = true;
    slots.resize((await workspaces.require(workspaceId)).max_concurrent_tasks);
  }

  async function finish(task_id: string, outcome: Outcome): Promise<void> {
    const task = slots.task(task_id);
    if (task) await persist((tx) => store.finish(tx, task, outcome));
  }

  async function answer({ id, name, params }: AgentFrame & { type: "call" }): Promise<void> {
    try {
      if (++openCalls > MAX_OPEN_CALLS) throw new Refusal(429, `${MAX_OPEN_CALLS} calls are already open`);
      const result = await answerCall(name, params, { workspaceId, slots, signal: closed.signal });
      if (!ending) send({ type: "reply", id, result });
    } catch (error) {
      if (error instanceof Refusal) send({ type: "refusal", id, error: error.message });
      else fail(error);
    } finally {
      openCalls--;
    }
  }

  function handle(frame: AgentFrame): Promise<unknown> | undefined {
    const task = "task_id" in frame ? slots.task(frame.task_id) : undefined;
    switch (frame.type) {
      case "runtime":
        report = frame;
        return ready ? whileCurrent(account) : undefined;
      case "unable":
        return giveUp(truncate(frame.error, 4000));
      case "ready":
        offers ??= frame.offers ?? [];
        return ready ? undefined : becomeReady(frame.card, frame.running);
      case "card":
        return registration.updateCard(workspaceId, frame.card);
      case "heartbeat":
        send({ type: "pong" });
        return ready ? whileCurrent((tx, row) => heartbeats.record(tx, row, frame)) : undefined;
      case "text":
        return void (task && tasks.progress.text(task, frame.offset, frame.delta));
      case "tool":
        return void (task && tasks.progress.tool(task, frame.call));
      case "done": {
        const json = nestsTooDeep(frame.transcript) ? undefined : JSON.stringify(frame.transcript);
        const transcript = json !== undefined && json.length <= MAX_TRANSCRIPT ? json : null;
        return finish(frame.task_id, { state: "completed", result: frame.result, transcript });
      }
      case "failed":
        return finish(frame.task_id, { state: "failed", error: truncate(frame.error, 8192) });
      case "terminal_output":
      case "terminal_end":
        return void shells.receive(frame);
      case "call":
        return void answer(frame);
      case "response":
      case "declined":
        return void requests.settle(frame);
    }
  }

  function end(code: number, reason: string, orderly = false): Promise<void> {
    ending ??= Promise.resolve().then(async () => {
      closed.abort();
      await inOrder;
      await slots.close();
      await persist(async (tx) => {
        for (const task of await store.open(workspaceId, "working", undefined, tx.sql)) {
          if (task.transport !== "link" || task.holder !== cluster.id) continue;
          await store.requeue(tx, task, { attempts: task.attempts - Number(orderly) });
        }
      });
    });
    // A close reason may have 123 bytes.
    socket.close(code, reason.replace(/[^ -~]/g, "?").slice(0, 123));
    return ending;
  }

  function release(task_id: string): void {
    if (slots.remove(task_id)) send({ type: "release", task_id });
    slots.fill();
  }

  enqueue(async () => {
    if (await claim.stake()) await sendSetup();
    else void end(TRY_AGAIN, "the server could not store this link");
  });
  return {
    slots,
    claim,
    generation: opened.generation,
    isReady: () => ready,
    release,
    end,
    agent: () =>
      offers && !ending
        ? { ask: requests.ask, shell: shells.open, offers: (what) => Boolean(offers?.includes(what)) }
        : undefined,
    refresh() {
      enqueue(sendSetup);
      refreshed = inOrder;
    },
    receive: (data) =>
      enqueue(() => {
        const frame = readFrame(data);
        return frame && handle(frame);
      }),
    taskChanged(task) {
      if (task.state === "working" && task.transport === "link") return slots.add(task);
      if (!isOpen(task)) return release(task.id);
      slots.remove(task.id);
      slots.fill();
    },
  };
}
