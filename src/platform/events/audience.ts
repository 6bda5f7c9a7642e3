import type { EventName, PlatformEvent } from "../../protocol/events.ts";

export type Listener = (event: PlatformEvent) => void;

export interface Audience {
  /** Returns the function that removes it. */
  add(listener: Listener, wants: (name: EventName) => boolean): () => void;
  /** In the order in which they were added. */
  of(name: EventName): readonly Listener[];
}

export function createAudience(): Audience {
  const members = new Set<{ listener: Listener; wants(name: EventName): boolean }>();
  const byName = new Map<EventName, Listener[]>();
  const listenersOf = (name: EventName): Listener[] =>
    [...members].filter(({ wants }) => wants(name)).map(({ listener }) => listener);

  return {
    add(listener, wants) {
      const member = { listener, wants };
      members.add(member);
      byName.clear();
      return () => {
        members.delete(member);
        byName.clear();
      };
    },
    of: (name) => byName.getOrInsertComputed(name, listenersOf),
  };
}
