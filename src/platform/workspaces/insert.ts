import { type Clock, timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { badRequest } from "../../infra/errors.ts";
import { isUuid } from "../../protocol/values.ts";
import type { DeliveryMode } from "../../protocol/workspace.ts";
import type { Events } from "../events/events.ts";
import type { Secrets } from "../secrets/secrets.ts";
import type { ConfigFolders, Folder } from "./config-folder.ts";
import { withConfigKeys } from "./config-yaml.ts";
import { checkFields, type Fields, MAX_DEPTH } from "./fields.ts";
import type { WorkspaceQueries } from "./queries.ts";
import { EXTERNAL, type WorkspaceRow } from "./row.ts";
import { BUILTIN, chooseRuntime } from "./runtimes.ts";
import { provisioningPayload, type Transition } from "./status.ts";

/** Absent, null, empty and 0 all mean the default. */
export interface NewWorkspace extends Fields {
  /** Only for an agent that registers under an id of its own. */
  id?: string;
  name: string;
  parent_id?: string | null;
  template?: string | null;
  /** For an external workspace; it must have passed the address guard. */
  url?: string | null;
  delivery_mode?: DeliveryMode | null;
  budget_limit?: number | null;
  max_concurrent_tasks?: number | null;
  x?: number;
  y?: number;
  secrets?: Record<string, string> | null;
  /** The config folder. Its `config.yaml` gets the name, role, tier, runtime and model. */
  files?: Folder;
}

/** The one way a workspace comes to be. A managed one is left `provisioning`, for the reconciler to launch. */
export type Insert = (tx: Tx, workspace: NewWorkspace) => Promise<WorkspaceRow>;

interface Deps {
  clock: Clock;
  events: Events;
  secrets: Secrets;
  queries: WorkspaceQueries;
  folders: ConfigFolders;
  transition: Transition;
}

/** The chain from the parent up to its root. Refuses a parent that is unknown or removed. */
export async function lineageOf(queries: WorkspaceQueries, parentId: string, sql: Sql): Promise<WorkspaceRow[]> {
  const parent = isUuid(parentId) ? await queries.find(parentId.toLowerCase(), sql) : undefined;
  if (!parent || parent.status === "removed") throw badRequest("parent_id does not name a live workspace");
  return [parent, ...(await queries.ancestors(parent, sql))];
}

export function checkDepth(levels: number): void {
  if (levels > MAX_DEPTH) throw badRequest(`teams may be nested ${MAX_DEPTH} levels deep at most`);
}

export function createInsert({ clock, events, secrets, queries, folders, transition }: Deps): Insert {
  return async (tx, fields) => {
    checkFields(fields);
    const lineage = fields.parent_id ? await lineageOf(queries, fields.parent_id, tx.sql) : [];
    checkDepth(lineage.length + 1);

    const runtime = fields.runtime || BUILTIN;
    const { effective, note } = chooseRuntime(runtime);
    const external = effective === EXTERNAL;
    const url = (external && fields.url) || "";
    const now = timestamp(clock);
    const row = await tx.sql
      .insertInto("workspaces")
      .values({
        id: fields.id ?? crypto.randomUUID(),
        name: fields.name,
        role: fields.role || null,
        tier: fields.tier || 2,
        status: "provisioning",
        status_since: now,
        parent_id: lineage[0]?.id ?? null,
        runtime,
        effective_runtime: effective,
        runtime_note: note,
        template: fields.template ?? "",
        delivery_mode: fields.delivery_mode ?? (external ? (url ? "push" : "poll") : "link"),
        delivery_mode_chosen: fields.delivery_mode ? 1 : 0,
        url,
        unclaimed: external ? 1 : 0,
        max_concurrent_tasks: Math.max(1, fields.max_concurrent_tasks ?? 1),
        workspace_dir: fields.workspace_dir || null,
        workspace_access: fields.workspace_access || "none",
        budget_limit: fields.budget_limit ?? null,
        x: fields.x ?? 0,
        y: fields.y ?? 0,
        created_at: now,
      })
      .returningAll()
      .executeTakeFirstOrThrow();
    await events.emit(tx, "WORKSPACE_PROVISIONING", row.id, provisioningPayload(row));

    const { name, tier } = row;
    const keys = {
      name,
      description: row.role ?? undefined,
      version: "1.0.0",
      tier,
      runtime,
      model: fields.model || undefined,
    };
    await folders.fill(tx, row.id, withConfigKeys(fields.files ?? new Map(), keys));
    await secrets.put(tx, row.id, fields.secrets ?? {});
    if (!external) return row;
    return (await transition(tx, row, url ? "online" : "awaiting_agent", { name, external })) ?? row;
  };
}
