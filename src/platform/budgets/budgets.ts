import type { Sql } from "../../infra/database/database.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";

export interface Budgets {
  /** Throws 402 if the workspace may get no more messages. */
  checkMessage(sql: Sql, target: WorkspaceRow): Promise<void> | undefined;
}

export function createBudgets(_deps: object): Budgets {
  return { checkMessage: () => undefined };
}
