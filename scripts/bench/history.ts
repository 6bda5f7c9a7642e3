import { Database } from "bun:sqlite";
import { join } from "node:path";
import { freePort } from "../../test/support/ports.ts";
import { type Figure, type Molecule, median, scratchFolder, serve, spawn, untilAnswering, waitFor } from "./harness.ts";
import { letter, type Remote, register } from "./remote.ts";

const FEW = 100_000;
const MANY = 1_000_000;
const PEERS = 20;
const PAGE = 20;
const ROUNDS = 100;
const BOOTS = 9;
/** More than the turns that pruning leaves to the conversations. */
const REMEMBERED = 200;

type Team = Record<"sender" | "pushed" | "polling", Remote>;

/** Real traffic. What the filters look for comes first, so that a scan from the newest task would have to pass all others. */
async function sample(server: Molecule, agentUrl: string): Promise<Team> {
  const [sender, pushed, polling] = [await register(server), await register(server, agentUrl), await register(server)];
  for (let count = 3; count <= PEERS; count++) await register(server);
  const waiting = async (): Promise<string> =>
    (await sender.call<{ result: { id: string } }>("POST", `/workspaces/${polling.id}/a2a`, letter(false))).result.id;
  await server.call("POST", `/workspaces/${pushed.id}/a2a`, letter());
  await waiting();
  await polling.call("POST", `/tasks/${await waiting()}/reply`, { error: "no" });
  await polling.call("POST", `/tasks/${await waiting()}/reply`, { text: "pong" });
  await sender.call("POST", `/workspaces/${pushed.id}/a2a`, letter());
  return { sender, pushed, polling };
}

/** Copies the two newest tasks, one pushed and one polled, with their activity rows, until there are `count`. */
function fill(dataDir: string, count: number): void {
  using db = new Database(join(dataDir, "molecule.db"));
  db.run("pragma journal_mode = OFF; pragma synchronous = OFF; pragma cache_size = -500000");
  db.run("create temp table samples as select id, seq % 2 as half from tasks order by seq desc limit 2");
  const id = "printf('ffffffff-0000-7000-8000-%012x', 2 * n + half)";
  for (const table of ["tasks", "activity"]) {
    const columns = db.query(`select name from pragma_table_info('${table}') where name != 'seq'`).values().flat();
    const ownId = ["id", "task_id", "root_task_id", "message_id", "dedupe_key"];
    const values = columns.map((name) => (ownId.includes(String(name)) ? id : `${table}.${name}`));
    db.run(`with recursive copies(n) as (select 1 union all select n + 1 from copies where n < ${count / 2})
      insert into ${table} (${columns}) select ${values} from copies cross join samples cross join ${table} using (id)`);
  }
  const stored = Number(db.query("select count(*) from tasks").values()[0]?.[0]);
  if (stored < count) throw new Error(`only ${stored} tasks were stored`);
  db.run("pragma journal_mode = WAL");
}

type Probe = (server: Molecule, team: Team) => Promise<unknown[] | undefined>;

const listing =
  (query: (team: Team) => string): Probe =>
  async (server, team) =>
    (await server.call<{ tasks: unknown[] }>("GET", `/tasks?limit=${PAGE}&${query(team)}`)).tasks;

const PROBES: Record<string, Probe> = {
  "Inbox poll": async (server, { polling }) =>
    (await polling.at(server).call<{ tasks: unknown[] }>("GET", `/workspaces/${polling.id}/inbox`)).tasks,
  "Activity poll": (server, { polling }) =>
    polling.at(server).call("GET", `/workspaces/${polling.id}/activity?limit=${PAGE}`),
  "Task list": listing(() => "root=true"),
  "Task list of a workspace": listing(({ pushed }) => `workspace_id=${pushed.id}`),
  "Task list of a chat": listing(({ pushed }) => `workspace_id=${pushed.id}&source=user`),
  "Task list of the waiting": listing(() => "state=submitted"),
  "Task list of the failed": listing(() => "state=failed"),
  "Task list of a workspace's failed": listing(({ polling }) => `workspace_id=${polling.id}&state=failed`),
  "A2A task list": async (server, { sender, pushed }) => {
    const request = { jsonrpc: "2.0", id: 1, method: "tasks/list", params: { pageSize: PAGE } };
    return (await sender.at(server).call<{ result?: { tasks: unknown[] } }>("POST", `/a2a/${pushed.id}`, request))
      .result?.tasks;
  },
  Peers: (server, { sender }) => sender.at(server).call("GET", `/registry/${sender.id}/peers`),
};

async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function stocked(dataDir: string, agentUrl: string, count: number) {
  let team: Team;
  {
    await using server = await serve(dataDir);
    team = await sample(server, agentUrl);
  }
  fill(dataDir, count);
  return { team, dataDir, start: () => serve(dataDir) };
}

/** Ages every task and activity row, and times the heartbeats of an agent while the server deletes them. */
async function pruning({ team, dataDir, start }: Awaited<ReturnType<typeof stocked>>): Promise<Figure> {
  using db = new Database(join(dataDir, "molecule.db"));
  const longAgo = new Date(0).toISOString();
  db.run("update tasks set created_at = ?1, finished_at = ?1 where finished_at is not null", [longAgo]);
  db.run("update activity set created_at = ?", [longAgo]);
  db.run("pragma wal_checkpoint(truncate)");
  const backlog = db.query(`select 1 from tasks limit 1 offset ${REMEMBERED}`);
  await using server = await start();
  const agent = team.sender.at(server);
  const beat = (): Promise<number> => timed(agent.beat);
  await beat();
  const [during, after]: [number[], number[]] = [[], []];
  const ms = await timed(() => waitFor("the pruning", async () => during.push(await beat()) && !backlog.get()));
  for (const _ of during) after.push(await beat());
  const spread = (times: number[]): string =>
    `${median(times).toFixed(1)} ms, at worst ${Math.max(...times).toFixed(0)} ms`;
  return {
    measure: `A write while ${FEW.toLocaleString("en-US")} tasks and their activity are pruned`,
    value: `${spread(during)}; pruned in ${(ms / 1000).toFixed(0)} s`,
    baseline: `afterwards: ${spread(after)}`,
  };
}

/** Two servers, asked in turns, so that a busy moment hits both. */
export async function history(): Promise<Figure[]> {
  using folder = scratchFolder();
  const port = freePort();
  await using _agent = spawn([process.execPath, join(import.meta.dir, "echo-agent.ts")], { PORT: String(port) });
  await untilAnswering(`http://127.0.0.1:${port}`);
  const few = await stocked(join(folder.path, "few"), `http://localhost:${port}`, FEW);
  const many = await stocked(join(folder.path, "many"), `http://localhost:${port}`, MANY);

  async function compare(name: string, rounds: number, time: (large: boolean) => Promise<number>): Promise<Figure> {
    const times = { few: [] as number[], many: [] as number[] };
    for (let round = 0; round < rounds; round++) {
      times.few.push(await time(false));
      times.many.push(await time(true));
    }
    const [base, ms] = [median(times.few), median(times.many)];
    return {
      measure: `${name}, with ${MANY.toLocaleString("en-US")} stored tasks`,
      value: `${ms.toFixed(2)} ms (${(ms / base).toFixed(2)}×)`,
      baseline: `with ${FEW.toLocaleString("en-US")}: ${base.toFixed(2)} ms`,
      target: { text: "at most 1.5×", met: ms <= 1.5 * base },
    };
  }

  const boot = await compare("Boot to healthy", BOOTS, async (large) => {
    const began = performance.now();
    await using _server = await (large ? many : few).start();
    return performance.now() - began;
  });

  const figures: Figure[] = [];
  {
    await using small = await few.start();
    await using big = await many.start();
    for (const [name, probe] of Object.entries(PROBES)) {
      async function ask(large: boolean): Promise<void> {
        const found = await (large ? probe(big, many.team) : probe(small, few.team));
        if (!found?.length) throw new Error(`${name} found nothing`);
      }
      figures.push(await compare(name, ROUNDS, (large) => timed(() => ask(large))));
    }
  }
  return [...figures, boot, await pruning(few)];
}
