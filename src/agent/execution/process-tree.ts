import { readdirSync, readFileSync } from "node:fs";

/** A session's leader and all that descends from it. Without Linux's `/proc`, only its process group is known. */
export interface ProcessTree {
  /** Looks again, and gives the number of processes. */
  count(): number;
  /** False when nothing was left of it. */
  signal(name: NodeJS.Signals): boolean;
}

export function trackTree(leader: number): ProcessTree {
  /** Every process of the machine, and whether it is of this tree. One stays so when it is orphaned. */
  let known = new Map<number, boolean>([[leader, true]]);

  function members(): number[] {
    const before = known;
    const pids = listProcesses();
    const alive = new Set(pids);
    known = new Map();
    function belongs(pid: number): boolean {
      let verdict = known.get(pid) ?? before.get(pid);
      if (verdict === undefined) {
        const { parent, session } = kinOf(pid);
        verdict = session === leader || (alive.has(parent) && belongs(parent));
      }
      known.set(pid, verdict);
      return verdict;
    }
    return pids.filter(belongs);
  }

  return {
    count: () => members().length,
    signal(name) {
      const strays = members().filter((pid) => kinOf(pid).group !== leader);
      return [-leader, ...strays].filter((target) => send(target, name)).length > 0;
    },
  };
}

function listProcesses(): number[] {
  return process.platform === "linux" ? readdirSync("/proc").map(Number).filter(Boolean) : [];
}

function kinOf(pid: number): { parent: number; group: number; session: number } {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    // The name before these fields may itself hold brackets and spaces.
    const [, parent = 0, group = 0, session = 0] = stat
      .slice(stat.lastIndexOf(")") + 2)
      .split(" ")
      .map(Number);
    return { parent, group, session };
  } catch {
    return { parent: 0, group: 0, session: 0 };
  }
}

function send(target: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}
