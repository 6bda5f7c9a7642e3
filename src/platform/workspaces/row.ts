import type { Selectable, Updateable } from "kysely";
import { type Clock, timestamp } from "../../infra/clock.ts";
import type { Tables } from "../../infra/database/tables.ts";
import type { Peer, Workspace } from "../../protocol/workspace.ts";

export type WorkspaceRow = Selectable<Tables["workspaces"]>;
export type WorkspaceChanges = Updateable<Tables["workspaces"]>;

export const EXTERNAL = "external";

/** By the runtime in effect, since a changed `runtime` waits for the next restart. */
export function isExternal(row: Pick<WorkspaceRow, "effective_runtime">): boolean {
  return row.effective_runtime === EXTERNAL;
}

export function currentMonth(clock: Clock): string {
  return timestamp(clock).slice(0, 7);
}

/** In cents: what the gateway metered, or what the agent reported if that is more. */
export function monthlySpend(row: WorkspaceRow, clock: Clock): number {
  if (row.spend_month !== currentMonth(clock)) return 0;
  return Math.max(Math.round(row.metered_usd * 100), row.reported_cents);
}

/** The spend columns for this month, to which a write adds; last month's are dropped. */
export function spendThisMonth(
  row: WorkspaceRow,
  clock: Clock,
): Pick<WorkspaceRow, "spend_month" | "metered_usd" | "reported_cents"> {
  const spend_month = currentMonth(clock);
  const { metered_usd, reported_cents } = row.spend_month === spend_month ? row : { metered_usd: 0, reported_cents: 0 };
  return { spend_month, metered_usd, reported_cents };
}

export function toPeer(row: WorkspaceRow): Peer {
  return {
    id: row.id,
    name: row.name,
    role: row.role,
    tier: row.tier,
    status: row.status,
    // An empty address makes callers go through the server.
    url: row.delivery_mode === "push" ? row.url : "",
    parent_id: row.parent_id,
    active_tasks: row.active_tasks,
    agent_card: row.agent_card ? JSON.parse(row.agent_card) : null,
  };
}

export function toWorkspace(row: WorkspaceRow, clock: Clock): Workspace {
  return {
    ...toPeer(row),
    url: row.url,
    runtime: row.runtime,
    effective_runtime: row.effective_runtime,
    runtime_note: row.runtime_note,
    delivery_mode: row.delivery_mode,
    uptime_seconds: row.uptime_seconds,
    last_error_rate: row.last_error_rate,
    current_task: row.current_task,
    last_sample_error: row.last_sample_error,
    max_concurrent_tasks: row.max_concurrent_tasks,
    hibernation_idle_minutes: row.hibernation_idle_minutes,
    workspace_dir: row.workspace_dir,
    workspace_access: row.workspace_access,
    budget_limit: row.budget_limit,
    monthly_spend: monthlySpend(row, clock),
    x: row.x,
    y: row.y,
    collapsed: row.collapsed === 1,
    created_at: row.created_at,
    last_heartbeat_at: row.last_heartbeat_at,
    last_outbound_at: row.last_outbound_at,
    source_bundle_id: row.source_bundle_id,
    provision_timeout_ms: row.provision_timeout_seconds ? row.provision_timeout_seconds * 1000 : undefined,
  };
}
