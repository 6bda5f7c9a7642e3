import type { Workspace } from "../protocol/workspace.ts";
import { loadChart } from "./chart.ts";
import { asTree, type Cell, printTable, stateCell } from "./format.ts";
import { note, printJson } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

export async function ls(options: ClientOptions): Promise<void> {
  const { workspaces } = await loadChart(connect(options));
  if (options.json) return printJson(workspaces);
  if (workspaces.length === 0) return note("There are no workspaces yet. `molecule apply` lists the starter teams.");
  printTable(
    ["NAME", "STATUS", "SPEND", "ID", "NOW"],
    asTree(workspaces, ({ parent_id }) => parent_id).map(({ item, indent }) => [
      { text: item.name, indent },
      stateCell(item.status),
      spend(item),
      { text: item.id.slice(0, 8), tone: "dim" },
      now(item),
    ]),
  );
}

function spend({ monthly_spend, budget_limit }: Workspace): string {
  const dollars = (cents: number): string => `$${(cents / 100).toFixed(2)}`;
  return budget_limit === null ? dollars(monthly_spend) : `${dollars(monthly_spend)} of ${dollars(budget_limit)}`;
}

function now({ status, last_sample_error, current_task }: Workspace): Cell {
  if (status !== "failed" && status !== "degraded") return current_task;
  return { text: last_sample_error.split("\n", 1)[0] ?? "", tone: "red" };
}
