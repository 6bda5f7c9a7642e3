import type { ServiceSpec } from "dockerode";
import { ignoring } from "../docker/engine.ts";
import { LABEL } from "../docker/names.ts";
import { containerOf, hasEnded, isLost, type Manager, type SwarmNode, type Task } from "./manager.ts";
import { awaiting } from "./patience.ts";
import { STOP_GRACE_MS } from "./service-spec.ts";

/** A node that has just fallen silent still counts as ready. Its agent's token is revoked all the same. */
const REMOVAL_MS = STOP_GRACE_MS + 7000;
const RUN_MS = 60_000;

export interface Services {
  /** Gives its id, or undefined if the name is taken. */
  create(spec: ServiceSpec): Promise<string | undefined>;
  /** Resolves once its container has ended, as far as its node can be asked. */
  remove(serviceId: string, task: Task | undefined): Promise<void>;
  /** Runs a service to its end, and removes it. Gives its task as it was last seen. */
  run(spec: ServiceSpec): Promise<Task | undefined>;
}

export function createServices(manager: Manager, nodes: () => Promise<SwarmNode[]>, here: string): Services {
  const { docker, ask, find } = manager;

  const create: Services["create"] = async (spec) =>
    (await ask(docker.createService({} as never, spec)).catch(ignoring(409)))?.id;

  async function remove(serviceId: string, task: Task | undefined): Promise<void> {
    await find(docker.getService(serviceId).remove());
    if (!task?.NodeID) return;
    const container = task.NodeID === here && containerOf(task);
    // Until it is removed, its volume cannot be.
    const gone = async (id: string) => !(await find(docker.getContainer(id).inspect()));
    if (container) await awaiting(REMOVAL_MS, () => gone(container));
    else if (!hasEnded(task) && !isLost((await nodes()).find(({ ID }) => ID === task.NodeID))) {
      await awaiting(REMOVAL_MS, async () => {
        const now: Task | undefined = await find(docker.getTask(task.ID).inspect());
        return !now || hasEnded(now);
      });
    }
  }

  return {
    create,
    remove,
    async run(spec) {
      const labels = [LABEL.role, LABEL.workspace].map((name) => `${name}=${spec.Labels?.[name]}`);
      // One that a killed server has left, or that another server is running, does the same work.
      const serviceId =
        (await create(spec)) ?? (await manager.services(...labels)).find(({ Spec }) => Spec?.Name === spec.Name)?.ID;
      if (!serviceId) return undefined;
      let task: Task | undefined;
      await awaiting(RUN_MS, async () => {
        task = (await manager.tasks(...labels)).find(({ ServiceID }) => ServiceID === serviceId);
        return task && hasEnded(task);
      });
      await remove(serviceId, task);
      return task;
    },
  };
}
