import type { FileQuestion, InstanceStatus, Provision } from "../../../protocol/hosting.ts";
import type { RequestResult } from "../../../protocol/link.ts";
import { KIB, MIB } from "../../../protocol/sizes.ts";
import { isObject } from "../../../protocol/values.ts";
import type { Clock } from "../../clock.ts";
import { Refusal } from "../../errors.ts";
import { type Backend, BackendAway, type Instance } from "../backend.ts";
import { tailOf } from "../console-file.ts";
import { type ClientOptions, connectControlPlane } from "./client.ts";

/** A list is asked for at every change, and costs a call for each agent. */
const FRESH_MS = 2000;
/** 256 KiB of output, if JSON has to escape every byte. */
const MAX_CONSOLE_ANSWER = 6 * 256 * KIB + KIB;

/** What the tenant knows of a workspace that it has asked the control plane to run. */
export interface Lease {
  /** Null while only its files are there. */
  instanceId: string | null;
  generation: number;
}

export interface Leases {
  all(): Promise<Map<string, Lease>>;
  set(workspaceId: string, lease: Lease): Promise<void>;
  delete(workspaceId: string): Promise<void>;
}

type Options = ClientOptions & { leases: Leases; clock: Clock; externalUrl: string | null; socket: string | null };

const isAbsent = (error: unknown): boolean => error instanceof Refusal && error.status === 404;

/** Has the control plane run each agent, so that the tenant holds no power over any machine. */
export async function openControlPlaneBackend(options: Options): Promise<Backend> {
  const { leases, clock, log, orgId } = options;
  const call = await connectControlPlane(options);
  const seenRunning = new Map<string, number>();
  const pathOf = (id: string, rest: string, instance_id: string): string =>
    `/cp/workspaces/${id}${rest}?${new URLSearchParams({ instance_id })}`;

  async function statusOf(id: string, instanceId: string): Promise<InstanceStatus> {
    if (clock.now() - (seenRunning.get(id) ?? 0) < FRESH_MS) return { state: "running" };
    const answer = await call("GET", pathOf(id, "/status", instanceId)).catch((error: unknown) => {
      if (error instanceof BackendAway) throw error;
    });
    // Only the control plane's clear word ends an agent.
    if (isObject(answer) && typeof answer.state === "string" && answer.state !== "running") {
      return answer as unknown as InstanceStatus;
    }
    seenRunning.set(id, clock.now());
    return { state: "running" };
  }

  async function instanceOf([workspaceId, { instanceId, generation }]: [string, Lease]): Promise<Instance[]> {
    if (!instanceId) return [];
    const { state, reason } = await statusOf(workspaceId, instanceId);
    if (state === "terminated") return [];
    return [{ workspaceId, generation, ended: state === "running" ? null : (reason ?? `the state ${state}`) }];
  }

  const askFiles = <Answer>(id: string, body: FileQuestion) =>
    call("POST", `/cp/workspaces/${id}/files`, { body, maxBytes: 16 * MIB }) as Promise<Answer>;

  return {
    name: "cp",
    launches: true,
    socket: options.socket ?? undefined,

    unapplied: ({ tier, mount }) => [
      ...(mount ? ["workspace_dir is not mounted, since a hosted org has no folders of the host."] : []),
      ...(tier >= 3 ? [`Tier ${tier} gets no privileges in a hosted org.`] : []),
    ],

    async start({ workspaceId, generation, runtime, serverUrl, token, placement: { tier } }) {
      // Kept first, so that the files are erased one day even if the answer is lost.
      await leases.set(workspaceId, { instanceId: null, generation });
      const body: Provision = {
        org_id: orgId,
        workspace_id: workspaceId,
        runtime,
        tier,
        platform_url: options.externalUrl ?? serverUrl,
        env: { MOLECULE_WORKSPACE_TOKEN: token },
        generation,
      };
      const answer = await call("POST", "/cp/workspaces/provision", { body, status: 201 }).catch((error: unknown) => {
        if (!isAbsent(error)) throw error;
        throw new Error("the control plane will not run it; its operator may not have set PROVISION_SHARED_SECRET");
      });
      const { instance_id, state } = isObject(answer) ? answer : ({} as Record<string, unknown>);
      if (typeof instance_id !== "string" || !instance_id) throw new Error("the control plane named no instance");
      await leases.set(workspaceId, { instanceId: instance_id, generation });
      seenRunning.set(workspaceId, clock.now());
      log.evt("provision.ec2_started", { workspace_id: workspaceId, instance_id, state, tier, runtime });
    },

    async stop(id) {
      const lease = (await leases.all()).get(id);
      if (!lease?.instanceId) return;
      await call("DELETE", pathOf(id, "", lease.instanceId));
      await leases.set(id, { ...lease, instanceId: null });
      seenRunning.delete(id);
      log.evt("provision.ec2_stopped", { workspace_id: id, instance_id: lease.instanceId });
    },

    list: async () => (await Promise.all([...(await leases.all())].map(instanceOf))).flat(),

    async output(id, maxBytes) {
      if (!(await leases.all()).has(id)) return "";
      const path = `/cp/admin/workspaces/${id}/console`;
      const answer = await call("GET", path, { maxBytes: MAX_CONSOLE_ANSWER, asOperator: true });
      if (!isObject(answer) || typeof answer.output !== "string") throw new Error("the control plane sent no output");
      return tailOf(Buffer.from(answer.output), maxBytes);
    },

    files: (id, { tier }) => ({
      list_files: (place) => askFiles<RequestResult<"list_files">>(id, { ...place, tier }),
      read_file: (place) => askFiles<RequestResult<"read_file">>(id, { ...place, tier }),
    }),

    stored: async () => [...(await leases.all()).keys()],

    async erase(id) {
      if (!(await leases.all()).has(id)) return;
      await call("DELETE", `/cp/workspaces/${id}?erase=true`).catch((error: unknown) => {
        if (!isAbsent(error)) throw error;
      });
      await leases.delete(id);
      seenRunning.delete(id);
    },

    // The control plane reports an early end by itself, and a later one closes the agent's link.
    watch: () => {},
    // It also stops a tenant's agents with the tenant.
    close: async () => {},
  };
}
