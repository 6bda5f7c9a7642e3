import { Database } from "bun:sqlite";
import { join } from "node:path";
import { type Figure, type Molecule, scratchFolder, serve } from "./harness.ts";
import { type Link, link, register, residentMb } from "./remote.ts";

const AGENTS = 10_000;
const JOINING_AT_ONCE = 50;
const BEAT_MS = 30_000;
/** Longer than the 60 s of silence after which an agent counts as offline, which the one that never beats proves. */
const WATCHED_MS = 70_000;
const MAX_MB = 300;

function markedOffline(dataDir: string): string[] {
  using stored = new Database(join(dataDir, "molecule.db"), { readonly: true });
  const marked = stored.query("select workspace_id from events where event_type = 'WORKSPACE_OFFLINE'");
  return marked.values().map(([id]) => String(id));
}

/** Gives the function that sends one heartbeat. */
type Join = (server: Molecule) => Promise<() => unknown>;

async function fleetOf(kind: string, joinOne: Join, stillThere: () => number = () => AGENTS): Promise<Figure> {
  using data = scratchFolder();
  await using server = await serve(data.path);
  const empty = residentMb(server, "VmRSS");
  const silent = await register(server);
  const began = performance.now();
  const beats: (() => unknown)[] = [];
  const faults: unknown[] = [];

  // Each agent has its own moment in the 30 s, from the time that it joins.
  let turn = 0;
  const pacing = setInterval(() => {
    for (; turn < ((performance.now() - began) / BEAT_MS) * AGENTS; turn++) {
      Promise.try(beats[turn % AGENTS] ?? Boolean).catch((error: unknown) => faults.push(error));
    }
  }, 20);
  using _pacing = { [Symbol.dispose]: () => clearInterval(pacing) };

  async function joinShare(): Promise<void> {
    for (let count = 0; count < AGENTS / JOINING_AT_ONCE; count++) beats.push(await joinOne(server));
  }
  await Promise.all(Array.from({ length: JOINING_AT_ONCE }, joinShare));
  const joinedIn = (performance.now() - began) / 1000;
  await Bun.sleep(WATCHED_MS);

  if (faults.length > 0) throw faults[0];
  const offline = markedOffline(data.path);
  if (!offline.includes(silent.id)) throw new Error("an agent that never sent a heartbeat was not marked offline");
  const lost = Math.max(offline.length - 1, AGENTS - stillThere());
  const peak = residentMb(server, "VmHWM");
  return {
    measure: `${AGENTS.toLocaleString("en-US")} ${kind}, each with a heartbeat every 30 s`,
    value: `${lost} falsely offline, ${peak.toFixed(0)} MB at the peak (RSS); all joined in ${joinedIn.toFixed(0)} s`,
    baseline: `with no agent: ${empty.toFixed(0)} MB`,
    target: { text: `none, under ${MAX_MB} MB`, met: lost === 0 && peak < MAX_MB },
  };
}

/** Two servers at the same time, since each mostly waits. */
export async function fleet(): Promise<Figure[]> {
  const links: Link[] = [];
  const overLink: Join = async (server) => {
    const opened = await link(await register(server));
    links.push(opened);
    return opened.beat;
  };
  const outcomes = await Promise.allSettled([
    fleetOf("remote agents", async (server) => (await register(server)).beat),
    fleetOf("open links", overLink, () => links.filter((one) => one.isOpen()).length),
  ]);
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}
