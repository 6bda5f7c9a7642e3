import type { PendingApproval } from "../protocol/approval.ts";
import { ago, paint, shortId } from "./format.ts";
import { note, oneLine, plain, print, printJson } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

/** Without an id it lists what waits, in full, so that nobody decides on what they have not read. */
export async function decide(
  decision: "approved" | "denied",
  id: string | undefined,
  options: ClientOptions,
): Promise<void> {
  const server = connect(options);
  const pending = await server.get<PendingApproval[]>("/approvals/pending?limit=1000");
  if (id === undefined) return options.json ? printJson(pending) : list(pending);

  const approval = pending.find((one) => [one.id, shortId(one.id)].includes(id.toLowerCase()));
  if (!approval)
    throw new Error("no approval with that id waits for a decision; `molecule approve` lists those that do");
  const decided = await server.post(`/workspaces/${approval.workspace_id}/approvals/${approval.id}/decide`, {
    decision,
  });
  if (options.json) printJson(decided);
  else
    note(
      `${decision === "approved" ? "Approved" : "Denied"} for ${oneLine(approval.workspace_name)}: ${oneLine(approval.action)}`,
    );
}

function list(pending: PendingApproval[]): void {
  for (const { id, workspace_name, action, reason, context, created_at } of pending.toReversed()) {
    print(
      `${paint("yellow", shortId(id))}  ${paint("bold", oneLine(workspace_name))}  ${paint("dim", ago(created_at))}`,
    );
    for (const text of [action, reason, context && JSON.stringify(context, null, 2)]) {
      if (text) print(plain(text).replace(/^/gm, "  "));
    }
    print("");
  }
  note(pending.length > 0 ? "Decide with `molecule approve ID` or `molecule deny ID`." : "Nothing waits for approval.");
}
