import { randomInt } from "node:crypto";
import pg from "pg";
import { messageOf } from "../../protocol/values.ts";
import { conflict, errorCode, unavailable } from "../errors.ts";

const SERVER_LOCK = 0x6d6f6c01;
const BOOT_LOCK = 0x6d6f6c03;
const LEAD_LOCK = 0x6d6f6c04;
/** With a server's id, the lock that shows it to be alive. */
const MEMBER_LOCKS = 0x6d6f6c05;
const LOCK_NOT_AVAILABLE = "55P03";
const QUERY_MS = 4000;
const LAST_CHANCE_MS = 1000;

/** Postgres ends a seat that is silent for this long, as that of a frozen or unplugged server is. */
export const SEAT_TIMEOUT_MS = 15_000;

// Postgres 13 has no `idle_session_timeout`, and gets by with the keepalives.
const TIMEOUTS = `
  set synchronous_commit = off; set tcp_keepalives_idle = 10; set tcp_keepalives_interval = 5; set tcp_keepalives_count = 2;
  select set_config(name, '${SEAT_TIMEOUT_MS}', false) from pg_settings where name = 'idle_session_timeout'`;

const HELD = `
  select pid, classid, objid from pg_locks where locktype = 'advisory' and granted
  and database = (select oid from pg_database where datname = current_database())`;

const ROLL = `
  with held as (${HELD})
  select servers.*, member.pid is not null as present, lead.pid is not null as leads from servers
  left join held member on member.classid = ${MEMBER_LOCKS} and member.objid = servers.id::oid
  left join held lead on lead.pid = member.pid and lead.classid = 0 and lead.objid = ${LEAD_LOCK}`;

export interface Member {
  id: number;
  terms: string;
  sent: number;
  /** It has its seat at this moment. */
  present: boolean;
  leads: boolean;
}

/**
 * A connection that only holds this server's locks, so that Postgres frees them the moment the server dies.
 * Servers that share a database start one at a time: the next waits until this one is `settled`.
 */
export interface Seat {
  id: number;
  /** Whether other servers were running when this one started. */
  crowded: boolean;
  settled(): Promise<void>;
  /** Proves that the seat is held, after taking it again if it was lost. */
  hold(): Promise<void>;
  /** Another server, which does not share, took the database while the seat was lost. */
  isOusted(): boolean;
  onLost(listener: () => void): void;
  /** Gives true if it was not on the roll. */
  sign(terms: string, sent: number): Promise<boolean>;
  roll(): Promise<Member[]>;
  tryToLead(): Promise<void>;
  strikeOff(server: number): Promise<void>;
  close(): Promise<void>;
}

interface SeatOptions {
  options: pg.ClientConfig;
  shared: boolean;
  onError(error: Error): void;
  /** Postgres has stopped answering without closing the connection. */
  onSilence(): void;
}

/** Fails the client's queries at once, where `end` would wait for the other side. */
export function sever(client: pg.Client): void {
  client.connection.stream.destroy();
}

export async function takeSeat({ options, shared, onError, onSilence }: SeatOptions): Promise<Seat> {
  const id = shared ? randomInt(1, 2 ** 31) : 0;
  // Postgres may need a moment to notice that the previous server has died.
  const claim = `set lock_timeout = '2s'; select pg_advisory_lock${shared ? "_shared" : ""}(${SERVER_LOCK})`;
  const settle = `${TIMEOUTS}; set lock_timeout = '2s'; select pg_advisory_lock(${MEMBER_LOCKS}, ${id})`;
  let client: pg.Client | undefined;
  let lost = (): void => {};
  let ousted = false;

  function drop(broken: pg.Client): void {
    if (client !== broken) return;
    client = undefined;
    void broken.end().catch(() => {});
    lost();
  }

  async function connect(): Promise<pg.Client> {
    const fresh = new pg.Client(options);
    client = fresh.on("error", (error) => {
      if (client === fresh) onError(error);
      drop(fresh);
    });
    try {
      await fresh.connect();
      await query(claim);
      ousted = false;
      return fresh;
    } catch (error) {
      drop(fresh);
      ousted = errorCode(error) === LOCK_NOT_AVAILABLE;
      throw ousted
        ? conflict(
            "another server is using the database in DATABASE_URL; stop it, give this one its own database, or give both the same REDIS_URL",
          )
        : unavailable(`cannot use the database in DATABASE_URL: ${messageOf(error) || errorCode(error)}`);
    }
  }

  /** After any failure the locks are in doubt, so they are given up. */
  async function query(text: string, ...values: unknown[]): Promise<pg.QueryResult> {
    const used = client;
    if (!used) throw unavailable("the connection to the database in DATABASE_URL was lost");
    // In two steps, so that an answer which came while this process stood still is read first.
    let timer = setTimeout(() => {
      timer = setTimeout(() => {
        sever(used);
        onSilence();
      }, LAST_CHANCE_MS);
    }, QUERY_MS);
    try {
      return await used.query(text, values);
    } catch (error) {
      drop(used);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  const first = await connect();
  if (shared) await first.query(`set lock_timeout = 0; select pg_advisory_lock(${BOOT_LOCK})`);

  return {
    id,
    crowded: shared && (await query(`${HELD} and classid = ${MEMBER_LOCKS}`)).rows.length > 0,
    settled: async () => void (await query(shared ? `${settle}; select pg_advisory_unlock(${BOOT_LOCK})` : settle)),
    async hold() {
      if (client) return void (shared || (await query("select 1")));
      await connect();
      await query(settle);
    },
    isOusted: () => ousted,
    onLost(listener) {
      lost = listener;
    },
    async sign(terms, sent) {
      if ((await query("update servers set sent = $2 where id = $1", id, sent)).rowCount) return false;
      await query("insert into servers (id, terms, sent) values ($1, $2, $3)", id, terms, sent);
      return true;
    },
    roll: async () => (await query(ROLL)).rows,
    tryToLead: async () => void (await query(`select pg_try_advisory_lock(${LEAD_LOCK})`)),
    strikeOff: async (server) => void (await query("delete from servers where id = $1", server)),
    async close() {
      const last = client;
      client = undefined;
      await last?.end();
    },
  };
}
