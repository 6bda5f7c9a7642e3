import { createHmac } from "node:crypto";
import { addChannel } from "../support/channels.ts";
import { afterTest } from "../support/cleanup.ts";
import { message } from "../support/client.ts";
import { calling } from "../support/company.ts";
import { SEED } from "../support/seeded.ts";
import { decide } from "../support/tool-company.ts";
import { until } from "../support/wait.ts";

export const WEBHOOK_SECRET = "webhook-secret-of-the-soak";
export const CHATS = ["5", "6"];
export const PATIENCE_MS = 60_000;

/** A whole number under `limit`, which depends on the seed and on `label` alone. */
export const drawn = (label, limit) => Number(Bun.hash(`${SEED} ${label}`) % BigInt(limit));

/** The model. A message's first word says what to do, and the answer shows which message and result it had. */
export async function script({ messages, last }) {
  const asked = messages
    .findLast(({ role }) => role === "user")
    .text.split("\n")
    .at(-1);
  await Bun.sleep(drawn(asked, 80));
  if (last.role === "tool") return `${asked} gave ${last.text}`;
  if (asked.startsWith("delegate"))
    return calling("delegate_task", { workspace_id: "Member", task: `part of ${asked}` });
  if (asked.startsWith("approve")) return calling("request_approval", { action: asked });
  return `${asked} done`;
}

export async function hireTeam(server, telegram) {
  // A busy workspace would put its schedules off.
  const lead = await server.create({ name: "Lead", max_concurrent_tasks: 10 });
  const member = await server.create({ name: "Member", parent_id: lead, max_concurrent_tasks: 2 });
  await addChannel(server, member, { type: "telegram", config: telegram.config(CHATS) });
  const schedules = `/workspaces/${lead}/schedules`;
  await server.admin.post(schedules, { name: "pick-up-work", cron_expr: "0 0 29 2 *", prompt: "triggered" });
  await server.admin.post(schedules, { name: "minutes", cron_expr: "* * * * *", prompt: "on the minute" });
  return { lead, member };
}

/**
 * Clients that each do one thing after another, and repeat a request whose connection broke, as the docs allow.
 * `stop` lets each finish what it has begun, and gives what they were told.
 */
export function startTraffic(server, telegram, { lead, member }) {
  const told = { messages: [], decisions: new Map(), triggers: 0, said: Object.fromEntries(CHATS.map((c) => [c, []])) };
  let [sending, over] = [true, false];
  afterTest(() => {
    over = true;
  });

  function patiently(what, probe) {
    return until(() => (over ? Promise.reject(new Error("the test is over")) : probe()), what, PATIENCE_MS);
  }

  async function answered(what, request, statuses = [200]) {
    const { status, body, headers } = await patiently(`an answer to ${what}`, () => request().catch(() => null));
    if (!statuses.includes(status)) throw new Error(`${what} got ${status}: ${JSON.stringify(body)}`);
    return { status, body, headers };
  }

  async function send(targetId, text) {
    const post = (blocking) => () =>
      server.admin.post(
        `/workspaces/${targetId}/a2a`,
        message(text, { messageId: text, contextId: text }, { configuration: { blocking } }),
      );
    const accepted = await answered(text, post(drawn(`waits for ${text}`, 2) === 0));
    const { body } = await answered(text, post(true));
    const id = accepted.headers.get("x-molecule-task-id");
    told.messages.push({ id, message: text, result: body.result?.parts[0].text ?? null });
  }

  async function decideAll() {
    for (const approval of (await answered("the approvals", () => server.admin.get("/approvals/pending"))).body) {
      const decision = drawn(approval.action, 2) === 0 ? "approved" : "denied";
      const { status } = await answered("a decision", () => decide(server, approval, decision), [200, 404]);
      if (status === 200) told.decisions.set(approval.id, decision);
    }
    await Bun.sleep(100);
  }

  /** The binary's clock cannot be moved, so a GitHub event makes the schedule due. */
  async function trigger(delivery) {
    const body = JSON.stringify({ action: "opened", issue: { number: 1 } });
    const headers = {
      "x-github-event": "issues",
      "x-github-delivery": delivery,
      "x-hub-signature-256": `sha256=${createHmac("sha256", WEBHOOK_SECRET).update(body).digest("hex")}`,
    };
    await answered(delivery, () => server.anonymous.post("/webhooks/github", body, headers));
    told.triggers++;
    await patiently(`the run for ${delivery}`, async () => {
      const { body } = await answered("the schedules", () => server.admin.get(`/workspaces/${lead}/schedules`));
      return body.find(({ name }) => name === "pick-up-work").run_count >= told.triggers;
    });
  }

  /** Two at once, so that one waits behind the other. */
  async function chat(id, label) {
    for (const text of [`${label}a`, `${label}b`]) {
      telegram.say({ chat: id, text });
      told.said[id].push(text);
    }
    await patiently(`replies in chat ${id}`, () => telegram.shown(id).length >= told.said[id].length);
  }

  async function repeat(step, goesOn = () => sending) {
    for (let round = 1; goesOn(); round++) await step(round);
  }

  const senders = Promise.all([
    repeat((round) => send(lead, `tell lead ${round}`)),
    repeat((round) => send(member, `tell member ${round}`)),
    repeat((round) => send(lead, `delegate ${round}`)),
    repeat((round) => send(lead, `approve ${round}`)),
    repeat((round) => trigger(`issue-${round}`)),
    ...CHATS.map((id) => repeat((round) => chat(id, `chat ${id} ${round}`))),
  ]);
  const ended = Promise.all([senders, repeat(decideAll, () => Bun.peek.status(senders) === "pending")]);
  return {
    /** Rejects as soon as a client is let down. */
    ended,
    async stop() {
      sending = false;
      await ended;
      return told;
    },
  };
}
