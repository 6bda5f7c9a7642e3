import { QueryClient } from "@tanstack/react-query";

// Events say when something is stale, and the server may be reachable while the browser thinks itself offline.
export const queryClient = new QueryClient({
  defaultOptions: {
    queries: { retry: false, refetchOnWindowFocus: false, networkMode: "always" },
    mutations: { networkMode: "always" },
  },
});
