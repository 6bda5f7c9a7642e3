import type { Tx } from "../../infra/database/database.ts";
import type { ServerFrame } from "../../protocol/link.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";

/** One link, as its session shows it to its parts. */
export interface Line {
  workspaceId: string;
  send(frame: ServerFrame): void;
  /** A replaced link, or one of an earlier launch, must not speak for the workspace, however late its frames arrive. */
  whileCurrent(work: (tx: Tx, row: WorkspaceRow) => Promise<unknown>): Promise<unknown>;
  /** Ends the link. */
  fail(error: unknown): void;
  /** Resolves once the agent has been sent every change of its setup so far. */
  upToDate(): Promise<unknown>;
}
