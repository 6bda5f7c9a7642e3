import type { UseQueryResult } from "@tanstack/react-query";
import type { UsageReport } from "../../src/protocol/budget.ts";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import { isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { useLiveQuery } from "../views/live-query.ts";

const endsWork = ({ event, payload }: PlatformEvent): boolean => event === "TASK_STATE" && isFinal(payload.task.state);

export function useFleetUsage(days: number): UseQueryResult<UsageReport> {
  return useLiveQuery(["spend", days], () => ask(server.admin.usage.get({ query: { days } })), endsWork);
}

export function useUsage(id: string, days: number, team: boolean): UseQueryResult<Omit<UsageReport, "workspaces">> {
  return useLiveQuery(
    ["spend", days, id, team],
    () => ask(server.workspaces({ id }).usage.get({ query: { days, team } })),
    (event) => endsWork(event) && (team || event.workspace_id === id),
  );
}
