import { ignoring } from "../docker/engine.ts";
import { containerName, LABEL, type Ownership } from "../docker/names.ts";
import { type Manager, storing } from "./manager.ts";

const NODE = "molecule.node";
const TURN = "molecule.turn";

export interface Home {
  nodeId: string;
  forget(): Promise<unknown>;
}

/**
 * The nodes that have a volume of a workspace. Swarm keeps no account of volumes, so each is noted in a config
 * object, which outlasts the service and which every server can read.
 */
export interface Homes {
  /** The latest first. */
  of(id: string): Promise<Home[]>;
  /** Makes this node the latest. */
  note(id: string, nodeId: string): Promise<void>;
  owners(): Promise<string[]>;
}

export function createHomes(manager: Manager, ownership: Ownership): Homes {
  const { docker, ask, find } = manager;

  async function of(id: string): Promise<(Home & { turn: number })[]> {
    const homes = (await manager.configs(`${LABEL.workspace}=${id}`)).map(({ ID, Spec }) => ({
      nodeId: Spec.Labels[NODE] ?? "",
      turn: Number(Spec.Labels[TURN]),
      forget: () => find(docker.getConfig(ID).remove()),
    }));
    return homes.sort((one, other) => other.turn - one.turn);
  }

  return {
    of,
    async note(id, nodeId) {
      const earlier = await of(id);
      if (earlier[0]?.nodeId === nodeId) return;
      const turn = (earlier[0]?.turn ?? 0) + 1;
      const labels = ownership.labels({ [LABEL.workspace]: id, [NODE]: nodeId, [TURN]: String(turn) });
      const name = `${containerName(id)}-home-${turn}-${nodeId}`;
      await ask(docker.createConfig(storing(name, labels, nodeId))).catch(ignoring(409));
      for (const home of earlier) if (home.nodeId === nodeId) await home.forget();
    },
    owners: async () => (await manager.configs()).map(({ Spec }) => Spec.Labels[LABEL.workspace] ?? ""),
  };
}
