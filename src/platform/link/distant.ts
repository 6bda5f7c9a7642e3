import { unavailable } from "../../infra/errors.ts";
import type { Offer, RequestName, RequestParams, RequestResult } from "../../protocol/link.ts";
import type { Base } from "../base.ts";
import { relayShells } from "../cluster/shells.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { LinkedAgent, Session } from "./session.ts";

const OFFERS: Offer[] = ["files", "terminal"];

type Asking = { workspaceId: string; name: RequestName; params: RequestParams[RequestName] };
type Wait = Pick<TaskRow, "id" | "source" | "parent_task_id"> & { key: string; over?: true };

/** The agents that are linked to other servers. */
export interface Distant {
  agentAt(server: number, workspaceId: string): Promise<LinkedAgent | undefined>;
  /** Has the server with the sender's link free the slot of the task that waits. */
  whileWaiting<T>(task: TaskRow, waiting: Promise<T>): Promise<T>;
}

export type DistantDeps = Pick<Base, "cluster" | "alarms" | "clock"> & { tasks: Tasks };

export function createDistant(deps: DistantDeps, sessionOf: (workspaceId: string) => Session | undefined): Distant {
  const { cluster, tasks } = deps;
  const waits = new Map<string, AbortController>();

  function agentHere(workspaceId: string): LinkedAgent {
    const agent = sessionOf(workspaceId)?.agent();
    if (!agent) throw unavailable("the agent's link has closed; try again");
    return agent;
  }

  const offersAt = cluster.service("link offers", async (workspaceId: string) => {
    const agent = sessionOf(workspaceId)?.agent();
    return agent && OFFERS.filter(agent.offers);
  });
  const askAt = cluster.service("link request", async ({ workspaceId, name, params }: Asking) =>
    agentHere(workspaceId).ask(name, params),
  );
  const shellAt = relayShells(deps, "link shell", (workspaceId) => agentHere(workspaceId).shell);

  const tellWait = cluster.topic("link wait", ({ id, source, parent_task_id, key, over }: Wait) => {
    if (over) return waits.get(key)?.abort();
    const slots = sessionOf(source)?.slots;
    if (!slots || !parent_task_id) return;
    const patience = new AbortController();
    waits.set(key, patience);
    // The task's end counts too, in case word that the wait is over never comes.
    const ended = tasks.until(id, (row) => !isOpen(row), { signal: patience.signal }).catch(() => {});
    void slots.whileWaiting(parent_task_id, ended).then(() => waits.delete(key));
  });

  return {
    async agentAt(server, workspaceId) {
      const offers = await offersAt(server, workspaceId);
      if (!offers) return undefined;
      return {
        offers: (what) => offers.includes(what),
        ask: <Name extends RequestName>(name: Name, params: RequestParams[Name]) =>
          askAt(server, { workspaceId, name, params }) as Promise<RequestResult<Name>>,
        shell: shellAt(server, workspaceId),
      };
    },

    whileWaiting({ id, source, parent_task_id }, waiting) {
      if (!cluster.hasPeers()) return waiting;
      const wait = { id, source, parent_task_id, key: crypto.randomUUID() };
      tellWait(wait);
      return waiting.finally(() => tellWait({ ...wait, over: true }));
    },
  };
}
