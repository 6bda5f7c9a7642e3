import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { BackendAway } from "../../infra/launchers/backend.ts";
import { tailOf } from "../../infra/launchers/console-file.ts";
import type { EventPayloads } from "../../protocol/events.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { provisioningPayload } from "../workspaces/status.ts";
import { type PlanDeps, planLaunch } from "./launch-plan.ts";

export const MAX_TAIL_BYTES = 8192;
export const SHOULD_RUN = ["provisioning", "online", "degraded", "offline"] as const;

const BY_LAUNCH = "launch";

type Failure = EventPayloads["WORKSPACE_PROVISION_FAILED"];

/** The steps of one launch. Each does nothing if the workspace has moved on since `row` was read. */
export interface Launcher {
  launch(row: WorkspaceRow): Promise<void>;
  /** Gives whether it changed anything. */
  fail(row: WorkspaceRow, failure: Failure): Promise<boolean>;
  /** Makes sure that the agent launched last can no longer speak for the workspace. */
  dismiss(tx: Tx, id: string): Promise<unknown>;
}

type Deps = PlanDeps & Pick<Base, "log"> & { credentials: Credentials; serverUrl(): string };

export function createLauncher(deps: Deps): Launcher {
  const { db, log, backend, workspaces, credentials, serverUrl } = deps;
  const dismiss: Launcher["dismiss"] = (tx, id) => credentials.revoke(tx, { workspace_id: id, created_by: BY_LAUNCH });

  async function asProvisioning(tx: Tx, seen: WorkspaceRow): Promise<WorkspaceRow | undefined> {
    const row = await workspaces.find(seen.id, tx.sql);
    if (row?.generation !== seen.generation || !SHOULD_RUN.some((status) => status === row.status)) return undefined;
    return row.status === "provisioning"
      ? row
      : workspaces.transition(tx, row, "provisioning", provisioningPayload(row));
  }

  const fail: Launcher["fail"] = (seen, failure) =>
    db.write(async (tx) => {
      const row = seen.status === "provisioning" ? seen : await asProvisioning(tx, seen);
      if (!row || (await workspaces.find(row.id, tx.sql))?.generation !== seen.generation) return false;
      const room = MAX_TAIL_BYTES - Buffer.byteLength(failure.error) - 2;
      const tail = room > 0 ? tailOf(Buffer.from(failure.log_tail ?? ""), room) : "";
      const last_sample_error = tail ? `${failure.error}\n\n${tail}` : failure.error;
      if (!(await workspaces.transition(tx, row, "failed", failure, { last_sample_error }))) return false;
      await dismiss(tx, row.id);
      tx.afterCommit(() => log.warn("a workspace failed to start", { workspace: row.name, cause: failure.error }));
      return true;
    });

  return {
    fail,
    dismiss,
    async launch(row) {
      const plan = await planLaunch(deps, row).catch(async (error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
        await fail(row, { error: error.message, missing: error.fields.missing as string[] | undefined });
      });
      if (!plan) return;
      const { timeoutSeconds, ...what } = plan;

      const minted = await db.write(async (tx) => {
        if (!(await asProvisioning(tx, row))) return undefined;
        await workspaces.set(tx, row.id, { provision_timeout_seconds: timeoutSeconds });
        await dismiss(tx, row.id);
        return credentials.mint(tx, { kind: "workspace", workspaceId: row.id, createdBy: BY_LAUNCH });
      });
      if (!minted) return;

      const { id, name, tier, runtime, template, generation } = row;
      log.evt("provision.start", { workspace_id: id, name, tier, runtime, template, sync: false });
      try {
        await backend.start({
          ...what,
          workspaceId: id,
          generation,
          runtime,
          serverUrl: serverUrl(),
          token: minted.token,
        });
      } catch (error) {
        if (error instanceof BackendAway) throw error;
        await fail(row, { error: `the agent could not be started: ${messageOf(error)}` });
      }
    },
  };
}
