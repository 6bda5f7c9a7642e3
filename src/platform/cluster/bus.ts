import { type Cluster, type Handler, outOfReach } from "../../infra/cluster.ts";
import type { RedisServer } from "../../infra/coordination.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Log } from "../../infra/log.ts";
import type { Vault } from "../../infra/vault.ts";

const CALL_MS = 30_000;
const EVERYONE = "all";

type Broadcast = { seq: number; messages: [topic: string, message: unknown][] };
type Call = { call: number; service: string; params: unknown };
type Reply = { reply: number; result?: unknown; refusal?: Pick<Refusal, "status" | "message" | "fields"> };
type Packet = Broadcast | Call | Reply;

/** Messages between servers, over Redis. They are sealed, so that whoever has Redis can neither read, forge nor repeat one. */
export interface Bus extends Pick<Cluster, "topic" | "service"> {
  listen(vault: Vault): Promise<void>;
  /** How many broadcasts this server has made, heard or not. */
  sent(): number;
  /** Fails the calls that wait for this server, or for any. */
  abandon(server?: number): void;
}

interface Deps extends RedisServer {
  id: number;
  log: Log;
  hasPeers(): boolean;
  /** Says whether a broadcast is news. */
  admits(from: number, seq: number): boolean;
}

export function createBus({ id, redis, subscriber, log, hasPeers, admits }: Deps): Bus {
  const topics = new Map<string, (message: never) => void>();
  const services = new Map<string, Handler<never, unknown>>();
  const calls = new Map<number, PromiseWithResolvers<unknown> & { server: number }>();
  /** Each server's latest call. They arrive in order, and a server has a new id at each start. */
  const answered = new Map<number, number>();
  const outbox: Broadcast["messages"] = [];
  let vault: Vault | undefined;
  let prefix = "";
  let sent = 0;
  let lastCall = 0;

  /** Gives whether anyone was listening. */
  async function publish(to: number | typeof EVERYONE, packet: Packet): Promise<boolean> {
    if (!vault || redis.status !== "ready") return false;
    const sealed = vault.seal(JSON.stringify([id, packet]), prefix + to);
    // A slow answer from Redis does not mean that the packet was lost.
    return (await redis.publish(prefix + to, sealed).catch(() => Number(redis.status === "ready"))) > 0;
  }

  function receive(channel: string, sealed: string): void {
    const text = vault?.open(sealed, channel);
    if (!text) return;
    const [from, packet]: [number, Packet] = JSON.parse(text);
    if ("call" in packet) void answer(from, packet);
    else if ("reply" in packet) settle(packet);
    else if (admits(from, packet.seq)) for (const [topic, message] of packet.messages) deliver(topic, message);
  }

  function deliver(topic: string, message: unknown): void {
    try {
      topics.get(topic)?.(message as never);
    } catch (error) {
      log.error("a reaction to another server's message failed", { topic, error });
    }
  }

  async function answer(from: number, { call: reply, service, params }: Call): Promise<void> {
    if (reply <= (answered.get(from) ?? 0)) return;
    answered.set(from, reply);
    try {
      const handler = services.get(service);
      if (!handler) throw outOfReach();
      await publish(from, { reply, result: await handler(params as never, from) });
    } catch (error) {
      if (!(error instanceof Refusal)) log.error("a call from another server failed", { service, error });
      const { status, message, fields } =
        error instanceof Refusal ? error : new Refusal(502, "another server had a fault; its log has the cause");
      await publish(from, { reply, refusal: { status, message, fields } });
    }
  }

  function settle({ reply, result, refusal }: Reply): void {
    if (refusal) calls.get(reply)?.reject(new Refusal(refusal.status, refusal.message, refusal.fields));
    else calls.get(reply)?.resolve(result);
  }

  async function call(server: number, service: string, params: unknown): Promise<unknown> {
    const number = ++lastCall;
    const pending = { ...Promise.withResolvers(), server };
    const fail = (): void => pending.reject(outOfReach());
    const timer = setTimeout(fail, CALL_MS);
    calls.set(number, pending);
    publish(server, { call: number, service, params }).then((heard) => heard || fail(), pending.reject);
    try {
      return await pending.promise;
    } finally {
      clearTimeout(timer);
      calls.delete(number);
    }
  }

  function abandon(server?: number): void {
    for (const pending of calls.values())
      if ((server ?? pending.server) === pending.server) pending.reject(outOfReach());
  }

  function flush(): void {
    publish(EVERYONE, { seq: ++sent, messages: outbox.splice(0) }).catch((error: unknown) =>
      log.error("a message to the other servers could not be sent", { error }),
    );
  }

  return {
    abandon,
    sent: () => sent,

    async listen(opened) {
      vault = opened;
      prefix = `molecule:${opened.fingerprint("cluster")}:`;
      subscriber.on("message", receive).on("close", () => abandon());
      await subscriber.subscribe(prefix + EVERYONE, prefix + id);
    },

    topic(name, listener) {
      topics.set(name, listener);
      return (message) => {
        // Counted all the same, for a server that this one does not know of yet.
        if (!hasPeers()) sent++;
        else if (outbox.push([name, message]) === 1) setImmediate(flush);
      };
    },

    service<Params, Result>(name: string, handler: Handler<Params, Result>) {
      services.set(name, handler);
      return async (server: number | undefined, params: Params) => {
        if (server === id) return handler(params, id);
        if (server === undefined || subscriber.status !== "ready") throw outOfReach();
        return (await call(server, name, params)) as Result;
      };
    },
  };
}
