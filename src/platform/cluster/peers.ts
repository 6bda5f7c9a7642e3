import type { Member } from "../../infra/database/seat.ts";
import type { Log } from "../../infra/log.ts";

interface Peer {
  /** The last broadcast that was heard, or made up for. */
  heard: number;
  /** What the previous roll said it had sent, which has had time to arrive. */
  promised: number;
}

/** The other servers, and whether anything that they said has been missed. */
export interface Peers {
  any(): boolean;
  /** Gives the servers that are no longer on the roll. */
  update(others: Member[]): number[];
  admits(from: number, seq: number): boolean;
  noteGap(): void;
  onGap(listener: () => unknown): void;
  /** Calls the listeners if there has been a gap, unless they are still at work. */
  catchUp(): void;
}

export function createPeers(log: Log): Peers {
  const peers = new Map<number, Peer>();
  const listeners: (() => unknown)[] = [];
  let missed = false;
  let catchingUp = false;

  async function catchUp(): Promise<void> {
    [missed, catchingUp] = [false, true];
    for (const outcome of await Promise.allSettled(listeners.map((listener) => Promise.try(listener)))) {
      if (outcome.status === "fulfilled") continue;
      log.warn("could not catch up with the other servers, and will try again", { error: outcome.reason });
      missed = true;
    }
    catchingUp = false;
  }

  return {
    any: () => peers.size > 0,

    update(others) {
      for (const { id, sent } of others) {
        const { heard, promised } = peers.get(id) ?? { heard: 0, promised: 0 };
        missed ||= heard < promised;
        peers.set(id, { heard: Math.max(heard, promised), promised: sent });
      }
      const gone = [...peers.keys()].filter((known) => !others.some(({ id }) => id === known));
      for (const id of gone) peers.delete(id);
      // It may have died between a commit and its word of it.
      missed ||= gone.length > 0;
      return gone;
    },

    admits(from, seq) {
      const peer = peers.get(from);
      if (!peer || seq <= peer.heard) return false;
      missed ||= seq > peer.heard + 1;
      peer.heard = seq;
      return true;
    },

    noteGap() {
      missed = true;
    },
    onGap: (listener) => void listeners.push(listener),
    catchUp: () => void (missed && !catchingUp && catchUp()),
  };
}
