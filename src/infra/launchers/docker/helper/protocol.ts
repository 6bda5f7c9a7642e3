import type { RequestParams } from "../../../../protocol/link.ts";

/** Relative path to content in base64. */
export type Encoded = Record<string, string>;

/** One JSON line each, answered by one `Answer` line. */
export interface HelperRequests extends Pick<RequestParams, "list_files" | "read_file"> {
  /** Gives the uid of the folder's owner if the agent cannot use it, else null. */
  blocking_owner: { root: string; write: boolean };
  configure: { files: Encoded; token?: string };
  write: { root: string; path: string; data: string };
  remove: { root: string; paths: string[] };
}

export type Answer = { result?: unknown } | { status: number; error: string };
