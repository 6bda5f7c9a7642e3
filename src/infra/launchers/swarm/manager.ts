import type { Service } from "dockerode";
import { messageOf } from "../../../protocol/values.ts";
import { BackendAway } from "../backend.ts";
import { connectEngine, type Engine, ignoring } from "../docker/engine.ts";
import type { Ownership } from "../docker/names.ts";

const LIST_MS = 5000;
/** An engine that answers, but cannot speak for its swarm just now. */
const WITHOUT_SWARM = /not a swarm manager|does not have a leader|lost leader|deadline ?exceeded|needs to be unlocked/i;

export interface Task {
  ID: string;
  ServiceID: string;
  NodeID?: string;
  DesiredState: string;
  Status: { State: string; Err?: string; ContainerStatus?: { ContainerID?: string; ExitCode?: number } };
}

export interface SwarmNode {
  ID: string;
  Spec: { Availability: string };
  Status: { State: string };
  Description: { Hostname?: string; Resources?: { NanoCPUs?: number }; Engine?: { EngineVersion?: string } };
}

/** A secret or a config. */
export interface Stored {
  ID: string;
  CreatedAt: string;
  Spec: { Name: string; Labels: Record<string, string> };
}

/** The engine of a manager node. Its lists hold what this installation has labelled with all of `labels`. */
export interface Manager extends Engine {
  services(...labels: string[]): Promise<Service[]>;
  tasks(...labels: string[]): Promise<Task[]>;
  /** Those that have ended, or that Swarm has given up. */
  endedTasks(...labels: string[]): Promise<Task[]>;
  secrets(...labels: string[]): Promise<Stored[]>;
  configs(...labels: string[]): Promise<Stored[]>;
  nodes(): Promise<SwarmNode[]>;
}

export function connectManager(socket: string, ownership: Ownership): Manager {
  const engine = connectEngine(socket);
  const { docker } = engine;

  const ask: Engine["ask"] = (call) =>
    engine.ask(call).catch((error: unknown) => {
      if (!WITHOUT_SWARM.test(messageOf(error))) throw error;
      throw new BackendAway(`the Swarm manager at ${socket} cannot act: ${messageOf(error)}`);
    });
  const soon = <Filters>(filters: Filters) => ({ filters, abortSignal: AbortSignal.timeout(LIST_MS) });
  const labelled = (labels: string[]) => soon(ownership.filter(...labels));

  return {
    ...engine,
    ask,
    find: (call) => ask(call).catch(ignoring(404)),
    services: (...labels) => ask(docker.listServices(labelled(labels))),
    tasks: (...labels) => ask(docker.listTasks(labelled(labels))),
    endedTasks: (...labels) =>
      ask(docker.listTasks(soon({ ...ownership.filter(...labels), "desired-state": ["shutdown"] }))),
    secrets: (...labels) => ask(docker.listSecrets(labelled(labels))) as Promise<unknown> as Promise<Stored[]>,
    configs: (...labels) => ask(docker.listConfigs(labelled(labels))) as Promise<Stored[]>,
    nodes: () => ask(docker.listNodes(soon("{}"))),
  };
}

/** For `createSecret` and `createConfig`, which would otherwise repeat the content in the request's address. */
export function storing(Name: string, Labels: Record<string, string>, content: string): object {
  return { _query: {}, _body: { Name, Labels, Data: Buffer.from(content).toBase64() } };
}

/** A node that has only been out of touch for a moment, as after a change of managers, is not lost. */
export const isLost = (node: SwarmNode | undefined): boolean => !node || node.Status.State === "down";
export const isGivenUp = (node: SwarmNode | undefined): boolean => isLost(node) || node?.Spec.Availability === "drain";
export const nameOf = (node: SwarmNode | undefined): string => node?.Description.Hostname ?? "that has left the swarm";

export const hasEnded = ({ Status }: Task): boolean =>
  ["complete", "shutdown", "failed", "rejected", "remove", "orphaned"].includes(Status.State);
export const containerOf = (task: Task | undefined): string | undefined =>
  task?.Status.ContainerStatus?.ContainerID || undefined;
