import { type Environment, environmentReader } from "../../infra/environment.ts";
import type { Vault } from "../../infra/vault.ts";
import type { ToolCall } from "../../protocol/task.ts";
import type { Approvals } from "../approvals/approvals.ts";
import type { Base } from "../base.ts";
import { isOpen } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Models } from "../models/models.ts";
import { createSigner } from "./chain.ts";
import { createAppend } from "./ledger.ts";
import { createAuditQueries } from "./queries.ts";

type Deps = Pick<Base, "db" | "clock"> & {
  env: Environment;
  vault: Vault;
  tasks: Tasks;
  approvals: Approvals;
  models: Models;
};

/** A tamper-evident record of each workspace's work, written in the same commit as the work itself. */
export function createAudit({ db, clock, env, vault, tasks, approvals, models }: Deps) {
  const signer = createSigner(environmentReader(env).text("AUDIT_LEDGER_SALT") ?? vault.fingerprint("audit ledger"));
  const append = createAppend({ clock, signer });

  tasks.store.within((tx, task, isNew) => {
    const { target_id: workspaceId, id: sessionId } = task;
    if (isNew) append(tx, { workspaceId, sessionId, operation: "task_start", input: task.request });
    if (isOpen(task)) return undefined;
    for (const { input, output } of (task.tool_calls ? JSON.parse(task.tool_calls) : []) as ToolCall[]) {
      append(tx, { workspaceId, sessionId, operation: "tool_call", input, output });
    }
    append(tx, { workspaceId, sessionId, operation: "task_end", output: task.response ?? task.error ?? task.result });
    return undefined;
  });

  models.meter.within((tx, { workspaceId, taskId, model }) => {
    append(tx, { workspaceId, sessionId: taskId ?? "", operation: "llm_call", model });
  });

  approvals.within(async (tx, { workspace_id, task_id, id, action, status, decided_by }) => {
    append(tx, {
      workspaceId: workspace_id,
      sessionId: task_id ?? id,
      operation: "tool_call",
      input: action,
      output: decided_by && `${status} by ${decided_by}`,
      overseen: status !== "pending",
      risky: status !== "approved",
    });
  });

  return createAuditQueries({ db, clock, signer });
}

export type Audit = ReturnType<typeof createAudit>;
