import type { UsageReport, UsageSums } from "../protocol/budget.ts";
import { costInWords, daysThisMonth, dollars } from "../protocol/spend.ts";
import type { Workspace } from "../protocol/workspace.ts";
import { loadChart } from "./chart.ts";
import { asTree, type Cell, printTable, stateCell } from "./format.ts";
import { note, printJson } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

export async function ls(options: ClientOptions): Promise<void> {
  const server = connect(options);
  const { workspaces } = await loadChart(server);
  if (options.json) return printJson(workspaces);
  if (workspaces.length === 0) return note("There are no workspaces yet. `molecule apply` lists the starter teams.");
  const report = await server.get<UsageReport>(`/admin/usage?days=${daysThisMonth()}`);
  const usage = new Map(report.workspaces.map((sums) => [sums.workspace_id, sums]));
  printTable(
    ["NAME", "STATUS", "SPEND", "ID", "NOW"],
    asTree(workspaces, ({ parent_id }) => parent_id).map(({ item, indent }) => [
      { text: item.name, indent },
      stateCell(item.status),
      spend(item, usage.get(item.id)),
      { text: item.id.slice(0, 8), tone: "dim" },
      now(item),
    ]),
  );
}

function spend({ monthly_spend, budget_limit }: Workspace, usage: UsageSums | undefined): string {
  // `monthly_spend` is in whole cents, and has what an agent reports too.
  const spent = costInWords(monthly_spend / 100 || (usage?.cost_usd ?? 0), Boolean(usage?.unpriced_calls));
  return budget_limit === null ? spent : `${spent} of ${dollars(budget_limit / 100)}`;
}

function now({ status, last_sample_error, current_task }: Workspace): Cell {
  if (status !== "failed" && status !== "degraded") return current_task;
  return { text: last_sample_error.split("\n", 1)[0] ?? "", tone: "red" };
}
