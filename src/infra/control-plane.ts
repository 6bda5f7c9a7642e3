import { fetchVerbatim } from "./http/relay.ts";

/** Where a tenant finds its control plane. */
export interface ControlPlaneAddress {
  url: string;
  /** For a tenant in a container: the Unix socket that stands in for the address's host. */
  socket: string | null;
}

/** `path` is already escaped, and may have a query. */
export function callControlPlane(
  { url, socket }: ControlPlaneAddress,
  path: string,
  init: Omit<RequestInit, "headers"> & { headers: Record<string, string> },
): Promise<Response> {
  const headers = { "accept-encoding": "identity", ...init.headers };
  return fetchVerbatim(new URL(url.replace(/\/+$/, "") + path), { ...init, headers, unix: socket ?? undefined });
}
