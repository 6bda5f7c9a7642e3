import { type UseInfiniteQueryResult, useInfiniteQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import type { Activity } from "../../src/protocol/activity.ts";
import type { PendingApproval } from "../../src/protocol/approval.ts";
import { ask, server } from "../api/server.ts";
import { usePendingApprovals } from "../approvals/queries.ts";
import { onEvent } from "../state/live.ts";
import type { Tasks } from "./tasks.ts";

const NOTES_A_PAGE = 50;

function distinct({ pages }: { pages: Activity[][] }): Activity[] {
  return [...new Map(pages.flat().map((note) => [note.id, note])).values()];
}

/** Pages overlap by a millisecond, so that none of several notes sent within it is skipped. */
function nextBound(page: Activity[], _: unknown, bound: string | undefined): string | undefined {
  const oldest = page[NOTES_A_PAGE - 1]?.created_at;
  if (!oldest) return undefined;
  const overlapping = new Date(Date.parse(oldest) + 1).toISOString();
  return overlapping === bound ? oldest : overlapping;
}

/** What the agent sent to the user of its own accord, newest first. */
export function useNotes(id: string): UseInfiniteQueryResult<Activity[]> {
  const notes = useInfiniteQuery({
    queryKey: ["chat", "notes", id],
    queryFn: ({ pageParam: before_ts }): Promise<Activity[]> =>
      ask(server.workspaces({ id }).activity.get({ query: { method: "notify", limit: `${NOTES_A_PAGE}`, before_ts } })),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: nextBound,
    select: distinct,
    gcTime: 0,
  });
  useEffect(
    () => onEvent(({ event, workspace_id }) => event === "AGENT_MESSAGE" && workspace_id === id && notes.refetch()),
    [id, notes.refetch],
  );
  return notes;
}

/** Oldest first: the workspace's own, and those that hold up work which this chat caused. */
export function useWaitingApprovals(id: string, tasks: Tasks): PendingApproval[] {
  const { data = [] } = usePendingApprovals();
  return data.filter(({ workspace_id, task_id }) => workspace_id === id || tasks.has(task_id ?? "")).reverse();
}
