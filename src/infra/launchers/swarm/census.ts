import type { Service } from "dockerode";
import type { Clock } from "../../clock.ts";
import type { Instance } from "../backend.ts";
import { LABEL } from "../docker/names.ts";
import { hasEnded, isGivenUp, isLost, type Manager, nameOf, type SwarmNode, type Task } from "./manager.ts";
import { PINNED_TO } from "./service-spec.ts";

const AGENTS = `${LABEL.role}=agent`;
/** Swarm has no events for tasks. */
const POLL_MS = 500;
/** Long enough for nodes to report back after a restart of the managers. */
const SCHEDULING_MS = 60_000;

export interface Agent {
  service: Service;
  /** Absent for a moment after the service is made. */
  task: Task | undefined;
}

/** Which services this installation has, and word of their ends. */
export interface Census {
  take(): Promise<(Agent & { instance: Instance })[]>;
  agentOf(id: string): Promise<Agent | undefined>;
  watch(listener: () => void): void;
  close(): void;
}

export function createCensus(manager: Manager, nodes: () => Promise<SwarmNode[]>, clock: Clock): Census {
  let changed = (): void => {};
  let anyAgents = false;
  let polling = false;
  let announced = new Set<string>();

  const timer = setInterval(async () => {
    if (!anyAgents || polling) return;
    polling = true;
    const ended = (await manager.endedTasks(AGENTS).catch(() => [])).map(({ ID }) => ID);
    if (ended.some((id) => !announced.has(id))) changed();
    announced = new Set(ended);
    polling = false;
  }, POLL_MS).unref();

  async function agents(...labels: string[]): Promise<Agent[]> {
    const [services, tasks] = await Promise.all([
      manager.services(AGENTS, ...labels),
      manager.tasks(AGENTS, ...labels),
    ]);
    const byService = Map.groupBy(tasks, ({ ServiceID }) => ServiceID);
    return services.map((service) => {
      // There are several once someone has updated the service by hand.
      const own = byService.get(service.ID) ?? [];
      return { service, task: own.find(({ DesiredState }) => DesiredState === "running") ?? own[0] };
    });
  }

  return {
    async take() {
      const all = await agents();
      const known = new Map((await nodes()).map((node) => [node.ID, node]));
      anyAgents = all.length > 0;
      return all.map((agent) => ({ ...agent, instance: instanceOf(agent, known, clock.now()) }));
    },
    agentOf: async (id) => (await agents(`${LABEL.workspace}=${id}`))[0],
    watch(listener) {
      changed = listener;
    },
    close: () => clearInterval(timer),
  };
}

export function instanceOf({ service, task }: Agent, nodes: Map<string, SwarmNode>, now: number): Instance {
  const labels = service.Spec?.Labels ?? {};
  const known = { workspaceId: labels[LABEL.workspace] ?? "", generation: Number(labels[LABEL.generation]) };
  if (task?.NodeID) return { ...known, ended: endOf(task, nodes.get(task.NodeID)) };
  if (service.Spec?.Mode?.Replicated?.Replicas === 0) return { ...known, ended: "the scaling of its service to 0" };

  const pin = labels[PINNED_TO];
  if (pin && isGivenUp(nodes.get(pin))) return { ...known, ended: `the loss of the node ${nameOf(nodes.get(pin))}` };
  const reason = task?.Status.Err;
  if (!reason || now - Date.parse(service.CreatedAt ?? "") < SCHEDULING_MS) return { ...known, ended: null };
  const why = pin ? `; its files are on the node ${nameOf(nodes.get(pin))}, and it moves only if that is drained` : "";
  return { ...known, ended: null, stuck: `Swarm cannot place the agent: ${reason}${why}` };
}

export function endOf(task: Task, node: SwarmNode | undefined): string | null {
  const { State, Err = "", ContainerStatus } = task.Status;
  const where = `the node ${nameOf(node)}`;
  if (!hasEnded(task) && task.DesiredState === "running") return null;
  if (isLost(node)) return `the loss of ${where}`;
  if (State === "complete" || /non-zero exit/.test(Err)) {
    return `exit status ${ContainerStatus?.ExitCode ?? 0} on ${where}`;
  }
  if (!Err) return `Swarm's order to leave ${where}`;
  const remedy = /no such image/i.test(Err) ? "; carry the agent image there with docker save and docker load" : "";
  return `a refusal of ${where} (${Err}${remedy})`;
}
