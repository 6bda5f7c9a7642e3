import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Socket } from "../../infra/http/sockets.ts";
import type { AgentFrame, Offer, RuntimeReport, ServerFrame } from "../../protocol/link.ts";
import { truncate } from "../../protocol/values.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";
import type { Base } from "../base.ts";
import type { TaskRow } from "../delivery/row.ts";
import type { Heartbeats } from "../registry/heartbeats.ts";
import type { Registration } from "../registry/registration.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { createAnswers } from "./answers.ts";
import type { Briefed } from "./briefing.ts";
import type { AnswerCall } from "./calls.ts";
import type { Claim } from "./claims.ts";
import { createDispatch, type Dispatch, type DispatchDeps } from "./dispatch.ts";
import { readFrame } from "./frames.ts";
import type { Line } from "./line.ts";
import { createRequests, type Requests } from "./requests.ts";
import { createShells, type OpenShell } from "./shells.ts";

export const TRY_AGAIN = 1012;

/** An agent that can be asked things. */
export interface LinkedAgent extends Pick<Requests, "ask"> {
  offers(what: Offer): boolean;
  shell: OpenShell;
}

/** One agent's link, from its opening to its close. */
export interface Session extends Pick<Dispatch, "slots" | "taskChanged" | "release"> {
  claim: Claim;
  /** The workspace's, when the link opened. */
  generation: number;
  isReady(): boolean;
  /** Undefined until the agent is ready, and once the link is closing. */
  agent(): LinkedAgent | undefined;
  receive(data: string | Buffer): void;
  /** Sends `setup` again if it has changed. */
  refresh(): void;
  /** Puts its tasks back in the queue; an `orderly` end does not count against their attempts. */
  end(code: number, reason: string, orderly?: boolean): Promise<void>;
}

export type SessionDeps = DispatchDeps &
  Pick<Base, "log" | "alarms" | "clock"> & {
    workspaces: Workspaces;
    registration: Registration;
    heartbeats: Heartbeats;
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
  const { log, persist, workspaces, registration, heartbeats, briefing } = deps;
  const workspaceId = opened.id;
  const closed = new AbortController();
  let inOrder = Promise.resolve(earlier);
  let refreshed: Promise<unknown> = Promise.resolve();
  let ending: Promise<void> | undefined;
  let ready = false;
  let offers: string[] | undefined;
  let setupHash: number | bigint = 0;
  let briefed: Briefed | undefined;
  let report: RuntimeReport | undefined;

  const send = (frame: ServerFrame): void => void socket.send(JSON.stringify(frame));
  const line: Line = { workspaceId, send, whileCurrent, fail, upToDate: () => refreshed };
  const dispatch = createDispatch(deps, line);
  const { slots } = dispatch;
  const answer = createAnswers(deps.answerCall, line, { workspaceId, slots, signal: closed.signal });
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

  function whileCurrent(work: Parameters<Line["whileCurrent"]>[0]): Promise<unknown> {
    return persist(async (tx) => {
      const row = await workspaces.find(workspaceId, tx.sql);
      if (row?.generation !== opened.generation || row.status === "removed" || ending) return;
      if (await claim.holds(tx.sql)) await work(tx, row);
    });
  }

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

  async function becomeReady(card: Record<string, unknown>, kept: string[]): Promise<void> {
    let resumed: TaskRow[] = [];
    await whileCurrent(async (tx, row) => {
      await account(tx, row);
      await registration.arrive(tx, row, card, { delivery_mode: "link", url: "" });
      resumed = await dispatch.resume(tx, kept);
    });
    await dispatch.confirm(kept, resumed);
    ready = true;
    slots.resize((await workspaces.require(workspaceId)).max_concurrent_tasks);
  }

  function handle(frame: AgentFrame): Promise<unknown> | undefined {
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
      case "tool":
      case "done":
      case "failed":
        return dispatch.receive(frame);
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
      await dispatch.close(orderly);
    });
    // A close reason may have 123 bytes.
    socket.close(code, reason.replace(/[^ -~]/g, "?").slice(0, 123));
    return ending;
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
    taskChanged: dispatch.taskChanged,
    release: dispatch.release,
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
  };
}
