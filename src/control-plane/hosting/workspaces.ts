import { badRequest, conflict, notFound, Refusal } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { TenantPlace } from "../../infra/launchers/tenant.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { takingTurns } from "../../infra/turns.ts";
import type { FileQuestion, InstanceStatus, Provision } from "../../protocol/hosting.ts";
import { KIB } from "../../protocol/sizes.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import { createBootWatch } from "./boot-watch.ts";
import type { HostingSettings } from "./settings.ts";
import type { Supervisor } from "./supervisor.ts";
import { notRunning, type Tenant } from "./tenant.ts";

const MAX_CONSOLE_BYTES = 256 * KIB;

/** The agents that tenants ask for. Each call names the asking org, and gives 404 for another org's workspace. */
export interface Workspaces {
  provision(orgId: string, asked: Provision): Promise<{ instance_id: string; private_ip: string; state: string }>;
  /** Leaves alone an instance other than the one named. */
  stop(orgId: string, id: string, options: { instanceId?: string; erase?: boolean }): Promise<void>;
  status(orgId: string, id: string, instanceId?: string): Promise<InstanceStatus>;
  files(orgId: string, id: string, question: FileQuestion): Promise<unknown>;
  /** For an operator, `orgId` is null. */
  console(orgId: string | null, id: string): Promise<string>;
}

type Deps = Pick<Base, "db" | "clock" | "log" | "loops"> & {
  terms: HostingSettings;
  supervisor: Supervisor;
  placeOf(orgId: string): TenantPlace;
};

const workspaceNotFound = (): Refusal => notFound("workspace not found");

export function createWorkspaces(deps: Deps): Workspaces {
  const { db, terms, supervisor, placeOf } = deps;
  const inTurn = takingTurns();
  const bootWatch = createBootWatch({ ...deps, inTurn });
  /** Instance ids by workspace. Agents end with their tenant, so these need not outlast it. */
  const instances = new WeakMap<Tenant, Map<string, string>>();
  const instancesOf = (tenant: Tenant) => instances.getOrInsertComputed(tenant, () => new Map());

  /** Undefined for a workspace that was never launched. */
  async function ownerOf(id: string, asker: string | null): Promise<string | undefined> {
    const row = await db.read.selectFrom("hosted_workspaces").select("org_id").where("id", "=", id).executeTakeFirst();
    if (row && asker && row.org_id !== asker) throw workspaceNotFound();
    return row?.org_id;
  }

  async function withAgents<T>(orgId: string, work: (agents: Backend, tenant: Tenant) => Promise<T>): Promise<T> {
    const tenant = supervisor.tenantOf(orgId);
    if (!tenant) throw notRunning();
    return tenant.during(async () => work(await tenant.place.agents(), tenant)).catch(asRefusal);
  }

  async function stop(id: string, agents: Backend, tenant: Tenant): Promise<void> {
    bootWatch.forget(id);
    await agents.stop(id);
    instancesOf(tenant).delete(id);
  }

  return {
    provision: (orgId, { workspace_id: id, tier, env, generation }) =>
      inTurn(id, async () => {
        const known = await ownerOf(id, orgId);
        const token = env?.MOLECULE_WORKSPACE_TOKEN;
        if (!token || !/^[!-~]{1,500}$/.test(token)) throw badRequest("env must hold MOLECULE_WORKSPACE_TOKEN");
        return withAgents(orgId, async (agents, tenant) => {
          // Not the address that the tenant names: it may choose neither where its agents dial nor what they inherit.
          const serverUrl = await tenant.healthy;
          if (!serverUrl) throw notRunning();
          await stop(id, agents, tenant);
          const running = instancesOf(tenant);
          if (running.size >= terms.agentsPerOrg) {
            throw conflict(`this org may run ${terms.agentsPerOrg} agents at once; pause or remove one`);
          }
          const instance_id = `i-${crypto.getRandomValues(new Uint8Array(8)).toHex()}`;
          running.set(id, instance_id);
          try {
            const row = { id, org_id: orgId };
            if (!known) await db.write(({ sql }) => sql.insertInto("hosted_workspaces").values(row).execute());
            const placement = { tier: tier || DEFAULT_TIER, mount: null };
            await bootWatch.around({ id, generation, tenant, agents }, () =>
              agents.start({ workspaceId: id, generation: generation ?? 0, serverUrl, token, placement }),
            );
          } catch (error) {
            running.delete(id);
            throw error;
          }
          return { instance_id, private_ip: "127.0.0.1", state: "running" };
        });
      }),

    stop: (orgId, id, { instanceId, erase }) =>
      inTurn(id, async () => {
        if (!(await ownerOf(id, orgId))) return;
        await withAgents(orgId, async (agents, tenant) => {
          if (instanceId && instancesOf(tenant).get(id) !== instanceId) return;
          await stop(id, agents, tenant);
          if (!erase) return;
          await agents.erase(id);
          await db.write(({ sql }) => sql.deleteFrom("hosted_workspaces").where("id", "=", id).execute());
        });
      }),

    async status(orgId, id, instanceId) {
      await ownerOf(id, orgId);
      const tenant = supervisor.tenantOf(orgId);
      const current = tenant && instancesOf(tenant).get(id);
      if (!current || (instanceId && instanceId !== current)) return { state: "terminated" };
      const instance = (await withAgents(orgId, (agents) => agents.list())).find((one) => one.workspaceId === id);
      if (!instance) return { state: "terminated" };
      return instance.ended ? { state: "stopped", reason: instance.ended } : { state: "running" };
    },

    async files(orgId, id, { tier, root, path, depth, offset = 0 }) {
      if (!(await ownerOf(id, orgId))) {
        if (depth) return [];
        throw notFound("file not found");
      }
      const place = { root, path: path && safeRelativePath(path) };
      return withAgents<unknown>(orgId, (agents) => {
        const source = agents.files(id, { tier, mount: null });
        return depth ? source.list_files({ ...place, depth }) : source.read_file({ ...place, offset });
      });
    },

    async console(orgId, id) {
      const owner = await ownerOf(id, orgId);
      if (!owner) throw workspaceNotFound();
      return placeOf(owner)
        .agents()
        .then((agents) => agents.output(id, MAX_CONSOLE_BYTES))
        .catch(asRefusal);
    },
  };
}

/** A tenant takes a 502 for an outage and waits, but what a backend refuses must fail the workspace with its reason. */
function asRefusal(error: unknown): never {
  if (error instanceof Refusal && error.status !== 502) throw error;
  throw new Refusal(424, messageOf(error), {}, { cause: error });
}
