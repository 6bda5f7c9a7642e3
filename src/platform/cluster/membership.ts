import { alone, type Cluster } from "../../infra/cluster.ts";
import type { RedisServer } from "../../infra/coordination.ts";
import type { Member, Seat } from "../../infra/database/seat.ts";
import { conflict } from "../../infra/errors.ts";
import type { Log } from "../../infra/log.ts";
import type { Vault } from "../../infra/vault.ts";
import { createBus } from "./bus.ts";
import { createGaps } from "./gaps.ts";
import { keepLease } from "./lease.ts";
import { createPeers } from "./peers.ts";

/** For a server to take its seat again, as all must after a restart of Postgres, before it is taken for dead. */
const GRACE_MS = 3000;
const GREETINGS = 3;
const GREETING_MS = 1000;

export interface Membership {
  cluster: Cluster;
  /** Refuses if a running server has another value for one of the `terms`, which are named after their settings. */
  join(vault: Vault, terms: Record<string, string>): Promise<void>;
  leave(): Promise<void>;
}

/** On Postgres without Redis. It leads for as long as it has the database to itself. */
export function soleMember(seat: Seat, log: Log): Membership {
  const gaps = createGaps(log);
  const { leads, onLeadChange, beat, stop } = keepLease({ seat, log, gaps, check: async () => true });
  return {
    cluster: { ...alone, leads, onLeadChange, onGap: gaps.onGap },
    async join() {
      await seat.settled();
      await beat();
    },
    leave: stop,
  };
}

type Deps = RedisServer & { seat: Seat; log: Log; stopping: AbortSignal };

export function sharingMember({ seat, redis, subscriber, log, stopping }: Deps): Membership {
  const { id } = seat;
  const gaps = createGaps(log);
  const peers = createPeers(gaps);
  const bus = createBus({ id, redis, subscriber, log, hasPeers: peers.any, admits: peers.admits });
  const lease = keepLease({ seat, log, gaps, check: callRoll });
  const departures: ((server: number) => void)[] = [];
  const greet = bus.service("greeting", lease.beat);
  let absentSince = new Map<number, number>();
  let others: Member[] | undefined;
  let leader: number | undefined;
  let terms = "";

  async function callRoll(heldMs: number): Promise<boolean> {
    // Struck off while it was away, so its links and tasks have been given to others.
    if ((await seat.sign(terms, bus.sent())) && others) gaps.note();
    let roll = await seat.roll();
    // After an outage the last leader goes first, since a change restarts the agents that it launched.
    const mayLead = !others || leader === id || heldMs >= GRACE_MS || roll.every((member) => member.id === id);
    if (!roll.some(({ leads }) => leads) && mayLead && !stopping.aborted) {
      await seat.tryToLead();
      roll = await seat.roll();
    }
    const before = leader;
    leader = roll.find(({ leads }) => leads)?.id;
    if (leader === id && before !== id) log.info("this server leads", { server: id });
    others = roll.filter((member) => member.id !== id);
    for (const gone of peers.update(others)) {
      log.info("another server has left", { server: gone });
      bus.abandon(gone);
      for (const listener of departures) listener(gone);
    }
    await strikeOffDead(others, heldMs);
    return leader === id;
  }

  async function strikeOffDead(members: Member[], heldMs: number): Promise<void> {
    const now = performance.now();
    const absent = members.filter(({ present }) => !present);
    absentSince = new Map(absent.map((member) => [member.id, absentSince.get(member.id) ?? now]));
    if (leader !== id || heldMs < GRACE_MS) return;
    for (const [server, since] of absentSince) if (now - since >= GRACE_MS) await seat.strikeOff(server);
  }

  async function refuseOtherTerms(own: Record<string, string>): Promise<void> {
    for (const member of (await seat.roll()).filter(({ present }) => present)) {
      const theirs = JSON.parse(member.terms);
      const name = Object.keys(own).find((key) => own[key] !== theirs[key]);
      if (name) throw conflict(`the other servers on this database have another ${name}; give all of them the same`);
    }
  }

  /** So that the others know of this server before it does anything. */
  async function greetOthers(): Promise<void> {
    for (let round = 0; round < GREETINGS; round++) {
      const present = others?.filter((member) => member.present) ?? [];
      // One that listens and is slow to answer is on the same Redis all the same.
      const greetings = present.map((member) => Promise.race([greet(member.id, null), Bun.sleep(GREETING_MS)]));
      if (present.length === 0 || (await Promise.allSettled(greetings)).some(({ status }) => status === "fulfilled"))
        return;
      await Bun.sleep(GREETING_MS / 2);
    }
    throw conflict("the other servers on this database are not on the Redis in REDIS_URL; give all of them the same");
  }

  const cluster: Cluster = {
    id,
    shared: true,
    hasPeers: () => (others ? peers.any() : seat.crowded),
    leads: lease.leads,
    leader: () => leader,
    onLeadChange: lease.onLeadChange,
    topic: bus.topic,
    service: bus.service,
    onGap: gaps.onGap,
    onDeparture: (listener) => void departures.push(listener),
    signal(topic, listener) {
      const tell = bus.topic<null>(topic, () => listener());
      return () => {
        tell(null);
        listener();
      };
    },
  };

  return {
    cluster,
    async join(vault, own) {
      await refuseOtherTerms(own);
      terms = JSON.stringify(own);
      await bus.listen(vault);
      await seat.sign(terms, 0);
      await seat.settled();
      await lease.beat();
      await greetOthers();
    },
    async leave() {
      await lease.stop();
      bus.abandon();
      // If the database is away, the next leader does this.
      await seat.strikeOff(id).catch(() => {});
    },
  };
}
