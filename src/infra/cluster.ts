import { unavailable } from "./errors.ts";

/** This server among those that share its database. What travels between them is JSON, and each name has one listener. */
export interface Cluster {
  /** New at each start; 0 for a server that cannot have others. */
  id: number;
  /** Whether others may join: it has both Postgres and Redis. */
  shared: boolean;
  hasPeers(): boolean;
  /** One server leads at a time, and runs the work that must not run twice. */
  leads(): boolean;
  /** Undefined between two leaders. */
  leader(): number | undefined;
  onLeadChange(listener: () => void): void;
  /** Gives a function that calls `listener` on every server. A call to another may be lost, so poll as well. */
  signal(topic: string, listener: () => void): () => void;
  /** Gives a function that calls `listener` on every other server, in order. A loss is followed by `onGap`. */
  topic<Message>(name: string, listener: (message: Message) => void): (message: Message) => void;
  /** Gives a function that runs `handler` on one server. It rejects with 503 if that one is out of reach. */
  service<Params, Result>(name: string, handler: Handler<Params, Result>): Service<Params, Result>;
  /** Word of a change may have been lost, so `listener` must read the present state from SQL. Repeated if it rejects. */
  onGap(listener: () => unknown): void;
  /** A server has stopped or died. */
  onDeparture(listener: (server: number) => void): void;
}

export type Handler<Params, Result> = (params: Params, from: number) => Promise<Result>;
export type Service<Params, Result> = (server: number | undefined, params: Params) => Promise<Result>;

export function outOfReach(): Error {
  return unavailable("the server that has to answer this is out of reach; try again shortly", { retry_after: 5 });
}

export const alone: Cluster = {
  id: 0,
  shared: false,
  hasPeers: () => false,
  leads: () => true,
  leader: () => 0,
  onLeadChange() {},
  signal: (_topic, listener) => listener,
  topic: () => () => {},
  service: (_name, handler) => (_server, params) => handler(params, 0),
  onGap() {},
  onDeparture() {},
};
