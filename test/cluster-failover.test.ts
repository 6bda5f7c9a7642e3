import { expect, test } from "bun:test";
import { SQL } from "bun";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { hasNginx, startBalancer } from "./support/balancer.ts";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { message, serverHandle } from "./support/client.ts";
import { canCluster, sharedSettings } from "./support/cluster.ts";
import { linkChat } from "./support/linked-chat.ts";
import { startModelServer } from "./support/model-server.ts";
import { ADMIN_TOKEN } from "./support/platform.ts";
import { joinWith } from "./support/programs.ts";
import { BOT_TOKEN, startTelegramServer } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

const CHAT = "42";
const WORK_MS = 150;

const slowly = (text) => Bun.sleep(WORK_MS).then(() => `echo: ${text}`);

/** Sends to each target, a few at a time, until it is stopped. Gives the text of each task that was accepted. */
function startLoad(front, targets, onAccepted) {
  const accepted = new Map();
  let running = true;
  async function keepSending(target) {
    for (; running; await Bun.sleep(WORK_MS)) {
      const text = crypto.randomUUID();
      const body = message(text, { messageId: text, contextId: text }, { configuration: { blocking: false } });
      const answer = await front.admin.post(`/workspaces/${target}/a2a`, body).catch(() => null);
      // Only nginx may fail a request, when the server that had it dies.
      expect([200, 502, undefined]).toContain(answer?.status);
      if (answer?.status !== 200) continue;
      accepted.set(answer.body.result.id, text);
      await onAccepted(accepted.size);
    }
  }
  const sending = Promise.all(targets.map(keepSending));
  function stop() {
    running = false;
    return sending;
  }
  afterTest(stop);
  return { accepted, stop };
}

test.skipIf(!canCluster || !hasNginx)(
  "of three servers behind nginx any may be killed under load: no task is lost, no schedule fires twice, one polls",
  async () => {
    const telegram = startTelegramServer();
    const model = startModelServer(({ last }) => slowly(/[\w-]{36}/.exec(last.text)[0]));
    const pushed = startPushAgent(({ params }) => slowly(params.message.parts[0].text));
    const shared = await sharedSettings();
    const env = { ...shared, ...model.env(), ADMIN_TOKEN, MOLECULE_ENV: "development", TELEGRAM_API_URL: telegram.url };
    const servers = await Promise.all([1, 2, 3].map(() => serveBinary(env)));
    const front = serverHandle(await startBalancer(servers.map(({ settings }) => settings.PORT)), ADMIN_TOKEN);
    const sql = new SQL(shared.DATABASE_URL, { max: 1 });
    afterTest(() => sql.close());

    const roomy = { max_concurrent_tasks: 8 };
    const [launched, joined] = [await front.create(roomy), await front.workspace({ external: true, ...roomy })];
    joinWith(front, joined, []);
    const [push, scheduled] = [await joinAs(front, { url: pushed.url }), await joinAs(front)];
    const chat = await linkChat(front, "telegram", { bot_token: BOT_TOKEN, chat_id: CHAT });
    await Promise.all([front.untilStatus(launched, "online"), front.untilStatus(joined.id, "online")]);
    await chat.untilState("listening");

    const said = [];
    const load = startLoad(front, [launched, joined.id, push.id, push.id], async (count) => {
      if (count % 10 !== 0) return;
      said.push(`chat ${count}`);
      telegram.say({ chat: CHAT, text: `chat ${count}` });
      // Due at once, and then not for a year.
      const schedule = { cron_expr: "0 0 29 2 *", prompt: `run ${count}` };
      await front.admin.post(`/workspaces/${scheduled.id}/schedules`, schedule).catch(() => {});
      await sql`update schedules set next_run_at = ${new Date().toISOString()} where prompt = ${schedule.prompt}`;
    });

    const roleOf = async (server) => (await server.admin.get("/admin/liveness").catch(() => null))?.body ?? {};
    async function killAndRestart(isVictim) {
      const roles = await Promise.all(servers.map(roleOf));
      expect(roles.filter(({ leads }) => leads)).toHaveLength(1);
      const victim = servers[roles.findIndex(isVictim)];
      const before = load.accepted.size;
      await until(() => load.accepted.size > before + 20, "more tasks to be accepted", 60_000);
      await victim.kill("SIGKILL");
      await until(async () => (await Promise.all(servers.map(roleOf))).some(({ leads }) => leads), "a leader");
      await until(() => load.accepted.size > before + 40, "more tasks to be accepted", 60_000);
      await victim.start();
    }
    const [{ server_id }] = await sql`select server_id from links where workspace_id = ${joined.id}`;
    const { server: leader } = (await Promise.all(servers.map(roleOf))).find(({ leads }) => leads);
    // The joined agent's link goes with this follower, unless the leader has it.
    await killAndRestart(({ server, leads }) => (server_id === leader ? !leads : server === server_id));
    await killAndRestart(({ leads }) => leads);
    await load.stop();

    const open = () => sql`select id from tasks where finished_at is null and target_id <> ${scheduled.id}`;
    await until(async () => (await open()).length === 0, "every task to end", 40_000);
    const results = new Map(
      (await sql`select id, result, error from tasks`).map((row) => [row.id, row.error ?? row.result]),
    );
    const wrong = [...load.accepted].filter(([id, text]) => results.get(id) !== `echo: ${text}`);
    expect(wrong.map(([id]) => results.get(id))).toEqual([]);
    // Some were in the hands of a server that died.
    expect((await sql`select id from tasks where attempts > 1`).length).toBeGreaterThan(0);

    const schedules = await until(async () => {
      const rows = await sql`select prompt, run_count from schedules`;
      return rows.every(({ run_count }) => run_count > 0) && rows;
    }, "every schedule to fire");
    const runs = await sql`select request from tasks where target_id = ${scheduled.id}`;
    expect(schedules.length).toBeGreaterThan(4);
    expect(runs.map(({ request }) => /run \d+/.exec(request)[0]).sort()).toEqual(
      schedules.map(({ prompt }) => prompt).sort(),
    );

    const replies = () => new Set(telegram.shown(CHAT).map(({ text }) => text));
    await until(() => said.every((text) => replies().has(`echo: ${text}`)), "an answer to every chat message");
    expect(await sql`select id from tasks where target_id = ${chat.workspace.id}`).toHaveLength(said.length);
    await until(() => telegram.connections() === 1);
    expect(telegram.state.conflicts).toBe(0);
  },
  240_000,
);
