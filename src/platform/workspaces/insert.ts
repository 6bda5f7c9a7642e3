import { type Clock, timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
import { badRequest } from "../../infra/errors.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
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
  source_bundle_id?: string | null;
  x?: number;
  y?: number;
  secrets?: Record<string, string> | null;
  /** The config folder. Its `config.yaml` gets the name, role, tier, runtime and model. */
  files?: Folder;
  /** The `config.yaml` in `files` has those already, and is stored as it is. */
  configured?: boolean;
  provision_timeout_seconds?: number | null;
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
  if (!parent || parent.status === "removed") throw noSuchParent();
  return [parent, ...(await queries.ancestors(parent, sql))];
}

export function checkDepth(levels: number): void {
  if (levels > MAX_DEPTH) throw badRequest(`teams may be nested ${MAX_DEPTH} levels deep at most`);
}

/** What a workspace's `config.yaml` says about the workspace itself. */
export function identityOf({ name, role, tier, runtime, model }: Fields): Record<string, unknown> {
  return {
    name,
    description: role || undefined,
    tier: tier || DEFAULT_TIER,
    runtime: runtime || BUILTIN,
    model: model || undefined,
  };
}

/** The workspace and its ancestors, in one query however deep it lies. */
const chainFrom = prepared((sql, { id }: { id: string }) =>
  sql
    .withRecursive("chain(id, parent_id, status)", (cte) =>
      cte
        .selectFrom("workspaces")
        .select(["id", "parent_id", "status"])
        .where("id", "=", id)
        .unionAll(
          cte
            .selectFrom("chain")
            .innerJoin("workspaces", "workspaces.id", "chain.parent_id")
            .select(["workspaces.id", "workspaces.parent_id", "workspaces.status"]),
        ),
    )
    .selectFrom("chain")
    .select(["id", "status"]),
);

/** Gives whether the team is paused. */
async function checkParent(parentId: string, sql: Sql): Promise<boolean> {
  const chain = await chainFrom(sql, { id: parentId });
  if (!chain.some(({ id, status }) => id === parentId && status !== "removed")) throw noSuchParent();
  checkDepth(chain.length + 1);
  return chain.some(({ status }) => status === "paused");
}

function noSuchParent(): Error {
  return badRequest("parent_id does not name a live workspace");
}

export function createInsert({ clock, events, secrets, folders, transition }: Deps): Insert {
  return async (tx, fields) => {
    checkFields(fields);
    const parent_id = fields.parent_id?.toLowerCase() || null;
    const inPausedTeam = parent_id !== null && (await checkParent(parent_id, tx.sql));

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
        tier: fields.tier || DEFAULT_TIER,
        status: "provisioning",
        status_since: now,
        parent_id,
        runtime,
        effective_runtime: effective,
        runtime_note: note,
        template: fields.template ?? "",
        delivery_mode: fields.delivery_mode ?? (external ? (url ? "push" : "poll") : "link"),
        delivery_mode_chosen: fields.delivery_mode ? 1 : 0,
        url,
        unclaimed: external ? 1 : 0,
        max_concurrent_tasks: Math.max(1, fields.max_concurrent_tasks ?? 1),
        provision_timeout_seconds: fields.provision_timeout_seconds ?? null,
        workspace_dir: fields.workspace_dir || null,
        workspace_access: fields.workspace_access || "none",
        budget_limit: fields.budget_limit ?? null,
        source_bundle_id: fields.source_bundle_id ?? null,
        x: fields.x ?? 0,
        y: fields.y ?? 0,
        created_at: now,
      })
      .returningAll()
      .executeTakeFirstOrThrow();
    await events.emit(tx, "WORKSPACE_PROVISIONING", row.id, provisioningPayload(row));

    const files = fields.files ?? new Map();
    await folders.fill(
      tx,
      row.id,
      fields.configured ? files : withConfigKeys(files, { ...identityOf(fields), version: "1.0.0" }),
    );
    await secrets.put(tx, row.id, fields.secrets ?? {});
    if (!external) return (inPausedTeam && (await transition(tx, row, "paused", { name: row.name }))) || row;
    return (await transition(tx, row, url ? "online" : "awaiting_agent", { name: row.name, external })) ?? row;
  };
}
