import type { RequestParams } from "../../../../protocol/link.ts";
import type { Skip } from "../../../files/walk.ts";
import type { Batch } from "./batches.ts";

/** Relative path to content in base64. */
export type Encoded = Record<string, string>;

type Nothing = Record<string, never>;

/** On all of `/workspace`. */
export interface VolumeRequests {
  open_reading: { path: string; mayBeFilling: boolean };
  read_batch: Nothing;
  open_filling: Nothing;
  fill_batch: { batch: Batch };
  finish_filling: Nothing;
}

export interface VolumeResults {
  /** False if there is nothing to read. */
  open_reading: boolean;
  /** The batch is null at the end. */
  read_batch: { batch: Batch | null; skipped: Parameters<Skip>[] };
  /** False if the volume has files. */
  open_filling: boolean;
  fill_batch: null;
  finish_filling: null;
}

/** One JSON line each, answered by one `Answer` line. */
export interface HelperRequests extends VolumeRequests, Pick<RequestParams, "list_files" | "read_file"> {
  /** Gives the uid of the folder's owner if the agent cannot use it, else null. */
  blocking_owner: { root: string; write: boolean };
  configure: { files: Encoded; token?: string };
  write: { root: string; path: string; data: string };
  remove: { root: string; paths: string[] };
}

export type Answer = { result?: unknown } | { status: number; error: string };
