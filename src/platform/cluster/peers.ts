import type { Member } from "../../infra/database/seat.ts";
import type { Gaps } from "./gaps.ts";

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
}

export function createPeers(gaps: Gaps): Peers {
  const peers = new Map<number, Peer>();

  return {
    any: () => peers.size > 0,

    update(others) {
      for (const { id, sent } of others) {
        const { heard, promised } = peers.get(id) ?? { heard: 0, promised: 0 };
        if (heard < promised) gaps.note();
        peers.set(id, { heard: Math.max(heard, promised), promised: sent });
      }
      const gone = [...peers.keys()].filter((known) => !others.some(({ id }) => id === known));
      for (const id of gone) peers.delete(id);
      // It may have died between a commit and its word of it.
      if (gone.length > 0) gaps.note();
      return gone;
    },

    admits(from, seq) {
      const peer = peers.get(from);
      if (!peer || seq <= peer.heard) return false;
      if (seq > peer.heard + 1) gaps.note();
      peer.heard = seq;
      return true;
    },
  };
}
