import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { type RpcId, textOf } from "../../protocol/a2a.ts";
import { USER } from "../../protocol/task-state.ts";
import { dig, isUuid, truncate } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { ActivityLog } from "../activity/log.ts";
import { serialised } from "../activity/row.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { rpcAnswer } from "./reply.ts";
import { envelopeOf, isOpen, RESTART_SENDER, type TaskRow } from "./row.ts";
import type { TaskStore } from "./store.ts";

const OUTBOUND_PRECISION_MS = 1000;

type Deps = Pick<Base, "clock"> & {
  store: TaskStore;
  activityLog: ActivityLog;
  workspaces: Workspaces;
  events: Events;
};

/**
 * Gives each task one `a2a_receive` row on its target, with the task's id. A poll agent's row is its inbox entry, and
 * so is written on arrival; any other when the task ends. The request and a push agent's answer stay in the task alone.
 */
export function recordTasks({ clock, store, activityLog, workspaces, events }: Deps): void {
  let noted = new Set<string>();
  let notedSince = 0;

  async function noteOutbound(tx: Tx, source: string): Promise<void> {
    if (clock.now() - notedSince >= OUTBOUND_PRECISION_MS) [noted, notedSince] = [new Set(), clock.now()];
    if (noted.has(source)) return;
    noted.add(source);
    await workspaces.set(tx, source, { last_outbound_at: timestamp(clock) });
  }

  function outcomeOf(row: TaskRow, id: RpcId) {
    const { finished_at, response } = row;
    if (!finished_at) return {};
    const trace = response?.includes('"tool_trace"')
      ? dig(tryJson(response), "result", "metadata", "tool_trace")
      : null;
    return {
      status: row.state === "completed" ? "ok" : "error",
      error_detail: row.error,
      duration_ms: Date.parse(finished_at) - Date.parse(row.created_at),
      response_body: response === null ? serialised(rpcAnswer(row, id)) : null,
      tool_trace: row.tool_calls ?? serialised(trace),
    };
  }

  async function record(tx: Tx, row: TaskRow): Promise<void> {
    const { id = null, method, params } = envelopeOf(row);
    const outcome = outcomeOf(row, id);
    // Adding it anew after it was pruned would hand the agent the message a second time.
    if (row.transport === "poll" && !isOpen(row)) return activityLog.amend(tx, row.id, outcome);

    const source_id = isUuid(row.source) ? row.source : null;
    await activityLog.add(tx, {
      ...outcome,
      id: row.id,
      task_id: row.id,
      workspace_id: row.target_id,
      activity_type: "a2a_receive",
      source_id,
      target_id: row.target_id,
      method,
      summary: truncate(textOf(params?.message?.parts), 120) || method,
    });
    if (source_id && outcome.status !== "error") await noteOutbound(tx, source_id);
    if (row.source === USER && row.response !== null) {
      const response_body = tryJson(row.response) ?? row.response;
      const payload = { response_body, method, duration_ms: outcome.duration_ms ?? 0 };
      await events.emit(tx, "A2A_RESPONSE", row.target_id, payload);
    }
  }

  store.within((tx, row) =>
    row.source !== RESTART_SENDER && (row.transport === "poll" || !isOpen(row)) ? record(tx, row) : undefined,
  );
}
