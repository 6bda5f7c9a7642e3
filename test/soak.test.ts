import { expect, test } from "bun:test";
import * as guarantees from "./soak/guarantees.ts";
import { CHATS, drawn, hireTeam, PATIENCE_MS, script, startTraffic, WEBHOOK_SECRET } from "./soak/traffic.ts";
import { ask } from "./support/backups.ts";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { startModelServer } from "./support/model-server.ts";
import { agentsOf, killIfAlive } from "./support/processes.ts";
import { SEED, SOAK } from "./support/seeded.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { until } from "./support/wait.ts";

const KILLS = SOAK ? 200 : 8;
const KILLED = 128 + 9;

/** Any four kills in a row take a server, since an agent that ends five times under one is rightly given up. */
function victimOf(kill) {
  const victims = ["server", "everything", "starting server", "lead", "member"];
  if (kill <= victims.length) return victims.toSorted((a, b) => drawn(a, 1e6) - drawn(b, 1e6))[kill - 1];
  return victims[drawn(`victim ${kill}`, kill % 4 === 2 ? 3 : victims.length)];
}

async function startSoak() {
  const telegram = telegramDriver.start();
  const model = startModelServer(script);
  const server = await serveBinary({
    ...model.env("openai"),
    ...telegram.env,
    GITHUB_WEBHOOK_SECRET: WEBHOOK_SECRET,
    MOLECULE_DEFAULT_TOKEN_LIMIT: "none",
    MOLECULE_LOG_FORMAT: "json",
  });
  const team = await hireTeam(server, telegram);
  const ids = Object.values(team);
  afterTest(() => agentsOf(...ids).forEach(killIfAlive));
  const unsure = new Set();
  const oneEach = () =>
    until(() => ids.every((id) => agentsOf(id).length === 1), "one process for each workspace", PATIENCE_MS);

  async function killServer(along = []) {
    const ended = server.kill();
    along.forEach(killIfAlive);
    const { code, stderr } = await ended;
    expect([code, stderr.split("\n").filter((line) => line.includes('"level":"error"'))]).toEqual([KILLED, []]);
    // What the server sent last may still be on its way in.
    await fetch(telegram.url);
    for (const chat of CHATS) unsure.add(telegram.shown(chat).at(-1)?.id);
  }

  /** The moment is counted in model calls, so that work is in hand however slow the machine is. */
  async function strike(kill) {
    model.requests.length = 0;
    const calls = 1 + drawn(`calls ${kill}`, 30);
    await oneEach();
    await until(() => model.requests.length >= calls, "work to go on", PATIENCE_MS);
    const victim = victimOf(kill);
    const agents = victim === "everything" ? agentsOf(...ids) : victim in team ? agentsOf(team[victim]) : [];
    await Bun.sleep(drawn(`pause ${kill}`, 100));
    if (victim in team) return expect(agents.map(killIfAlive)).toEqual([true]);
    await killServer(agents);
    if (victim === "starting server") {
      server.start().catch(() => {});
      await Bun.sleep(drawn(`boot ${kill}`, 600));
      await killServer();
    }
    await server.start();
  }

  return { server, telegram, team, ids, unsure, oneEach, killServer, strike };
}

test(
  `nothing is lost, doubled or left running after ${KILLS} kills under traffic (SEED=${SEED})`,
  async () => {
    const { server, telegram, team, ids, unsure, oneEach, killServer, strike } = await startSoak();
    const traffic = startTraffic(server, telegram, team);
    for (let kill = 1; kill <= KILLS; kill++) await Promise.race([strike(kill), traffic.ended]);
    const told = await traffic.stop();
    // Nothing new may start while the records are compared.
    const schedules = `/workspaces/${team.lead}/schedules`;
    for (const { id } of (await server.admin.get(schedules)).body) {
      await server.admin.patch(`${schedules}/${id}`, { enabled: false });
    }
    const count = async (rows) => (await ask(server.storage, `select 1 from ${rows}`)).length;
    await until(async () => (await count("tasks where finished_at is null")) === 0, "every task to end", PATIENCE_MS);
    await until(async () => (await count("channel_outbox")) === 0, "every reply to be sent", PATIENCE_MS);

    const tasks = await guarantees.allTasks(server);
    const approvals = await ask(server.storage, "select id, task_id, status from approvals");
    guarantees.expectFinalStates(tasks);
    guarantees.expectMessages(tasks, told);
    guarantees.expectDelegations(tasks);
    guarantees.expectApprovals(tasks, approvals, told);
    guarantees.expectSchedules(tasks, told);
    const sentAgain = guarantees.expectReplies(tasks, telegram, told, unsure);
    for (const id of ids) await guarantees.expectLedger(server, id, tasks);
    await oneEach();
    await killServer();
    await until(() => agentsOf(...ids).length === 0, "the agents to end with their server");

    const interrupted = tasks.filter(({ attempts }) => attempts > 1).length;
    expect(interrupted).toBeGreaterThan(0);
    if (!SOAK) return;
    const kinds = Object.entries(Object.groupBy(tasks, ({ message }) => message.split(" ")[0]));
    const gaveUp = tasks.filter(({ state }) => state === "failed").length;
    const byKind = Object.fromEntries(kinds.map(([kind, some]) => [kind, some.length]));
    console.error(JSON.stringify({ kills: KILLS, tasks: tasks.length, interrupted, gaveUp, sentAgain, byKind }));
  },
  KILLS * 15_000,
);
