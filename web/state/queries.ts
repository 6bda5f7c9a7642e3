import { QueryClient, type QueryKey } from "@tanstack/react-query";

// Events say when something is stale, and the server may be reachable while the browser thinks itself offline.
export const queryClient = new QueryClient({
  defaultOptions: {
    queries: { retry: false, refetchOnWindowFocus: false, networkMode: "always" },
    mutations: { networkMode: "always" },
  },
});

/** Reads again every query on screen whose key starts so. */
export function refresh(...queryKey: QueryKey): Promise<void> {
  return queryClient.invalidateQueries({ queryKey });
}
