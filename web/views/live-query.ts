import { type QueryKey, type UseQueryResult, useQuery } from "@tanstack/react-query";
import { useEffect, useEffectEvent } from "react";
import type { EventPayloads, PlatformEvent } from "../../src/protocol/events.ts";
import { onEvent } from "../state/live.ts";
import { queryClient } from "../state/queries.ts";

const GATHER_MS = 50;
const BETWEEN_READS_MS = 1000;

type Outdates = (event: PlatformEvent) => boolean;

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Reads a query again after an event that outdates it: at once, and then at most once a second. */
export function useRefreshOn(key: QueryKey, outdates: Outdates): void {
  const matters = useEffectEvent(outdates);
  const read = useEffectEvent(async (): Promise<boolean> => {
    // A read that is under way may have begun before the event, so another must follow it.
    const joined = queryClient.isFetching({ queryKey: key }) > 0;
    await queryClient.invalidateQueries({ queryKey: key }, { cancelRefetch: false });
    return joined;
  });
  useEffect(() => {
    let due = false;
    let running = false;
    let mounted = true;
    const stop = onEvent(async (event) => {
      if (!matters(event)) return;
      due = true;
      if (running) return;
      running = true;
      await pause(GATHER_MS);
      while (due && mounted) {
        due = false;
        if (await read()) due = true;
        await pause(BETWEEN_READS_MS);
      }
      running = false;
    });
    return () => {
      mounted = false;
      stop();
    };
  }, []);
}

/** Some changes have no event, so it is also read again when the user comes back to the page. */
export function useLiveQuery<Data>(
  queryKey: QueryKey,
  queryFn: () => Promise<Data>,
  outdates: Outdates = () => false,
): UseQueryResult<Data> {
  useRefreshOn(queryKey, outdates);
  return useQuery({ queryKey, queryFn, refetchOnWindowFocus: true, placeholderData: (earlier) => earlier });
}

/** Without `id`, a change to any workspace's list counts. */
export function changesList(list: EventPayloads["LIST_UPDATED"]["list"], id?: string): Outdates {
  return ({ event, workspace_id, payload }) =>
    event === "LIST_UPDATED" && payload.list === list && (!id || !workspace_id || workspace_id === id);
}
