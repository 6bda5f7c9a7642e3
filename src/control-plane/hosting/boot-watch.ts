import type { Backend, Instance } from "../../infra/launchers/backend.ts";
import { tailOf } from "../../infra/launchers/console-file.ts";
import type { InTurn } from "../../infra/turns.ts";
import { KIB } from "../../protocol/sizes.ts";
import { isObject, messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Tenant } from "./tenant.ts";

const CRASHED = "RUNTIME CRASHED";
const SEARCHED_BYTES = 256 * KIB;
const TAIL_BYTES = 8 * KIB;

export interface Boot {
  id: string;
  generation: number | undefined;
  tenant: Pick<Tenant, "call" | "url">;
  agents: Pick<Backend, "list" | "output" | "watch">;
}

/** Tells a tenant at once of an agent that will not come online, so that it need not wait for its time limit. */
export interface BootWatch {
  /** Runs `start`, and watches that launch until its workspace is no longer starting. */
  around(boot: Boot, start: () => Promise<void>): Promise<void>;
  forget(id: string): void;
}

/** `inTurn` is the one in which agents start and stop, so that no report is about an agent that has been replaced. */
export function createBootWatch({ loops, log, inTurn }: Pick<Base, "loops" | "log"> & { inTurn: InTurn }): BootWatch {
  const booting = new Map<string, Boot & { earlierCrashes: number }>();
  const crashesIn = (output: string): number => output.split(CRASHED).length - 1;

  /** Gives whether the launch needs no more watching. */
  async function look(boot: Boot, earlierCrashes: number, instances: Instance[]): Promise<boolean> {
    const { id, generation, tenant, agents } = boot;
    const ended = instances.find(({ workspaceId }) => workspaceId === id)?.ended;
    const output = await agents.output(id, SEARCHED_BYTES);
    if (!ended && crashesIn(output) <= earlierCrashes) {
      const workspace = await tenant.call("GET", `/workspaces/${id}`);
      return !isObject(workspace) || workspace.status !== "provisioning";
    }
    const error = ended ? `the agent ended with ${ended} before it was online` : "the agent's runtime crashed";
    const report = { error, log_tail: tailOf(Buffer.from(output), TAIL_BYTES), generation };
    await tenant.call("POST", `/admin/workspaces/${id}/bootstrap-failed`, report);
    return true;
  }

  const wake = loops.every("boot-watch", 1000, async () => {
    const lists = new Map<Boot["agents"], Promise<Instance[]>>();
    const looks = [...booting.values()].map((boot) =>
      inTurn(boot.id, async () => {
        if (booting.get(boot.id) !== boot) return;
        const listed = () => lists.getOrInsertComputed(boot.agents, (agents) => agents.list());
        if (!boot.tenant.url() || (await look(boot, boot.earlierCrashes, await listed()))) booting.delete(boot.id);
      }).catch((error) => log.debug("could not look at a starting agent", { id: boot.id, cause: messageOf(error) })),
    );
    await Promise.all(looks);
  });

  return {
    async around(boot, start) {
      // The console holds earlier launches too.
      const earlierCrashes = crashesIn(await boot.agents.output(boot.id, SEARCHED_BYTES));
      boot.agents.watch(wake);
      await start();
      booting.set(boot.id, { ...boot, earlierCrashes });
    },
    forget: (id) => void booting.delete(id),
  };
}
