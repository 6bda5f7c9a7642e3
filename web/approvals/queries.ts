import type { UseQueryResult } from "@tanstack/react-query";
import type { PendingApproval } from "../../src/protocol/approval.ts";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import { ask, server } from "../api/server.ts";
import { useLiveQuery } from "../views/live-query.ts";

export const MOST_PENDING = 1000;

const changesApprovals = ({ event }: PlatformEvent): boolean =>
  event.startsWith("APPROVAL_") || event === "WORKSPACE_REMOVED";

export function usePendingApprovals(): UseQueryResult<PendingApproval[]> {
  const read = () => ask(server.approvals.pending.get({ query: { limit: MOST_PENDING } }));
  return useLiveQuery(["approvals", "pending"], read, changesApprovals);
}

export function useDecidedApprovals(): UseQueryResult<PendingApproval[]> {
  return useLiveQuery(["approvals", "decided"], () => ask(server.approvals.decided.get()), changesApprovals);
}
