/** This server among those that share its database. */
export interface Cluster {
  /** One server leads at a time, and runs the work that must not run twice. */
  leads(): boolean;
  onLeadChange(listener: () => void): void;
  /** Gives a function that calls `listener` on every server. A call to another may be lost, so poll as well. */
  signal(topic: string, listener: () => void): () => void;
}

export const alone: Cluster = {
  leads: () => true,
  onLeadChange() {},
  signal: (_topic, listener) => listener,
};
