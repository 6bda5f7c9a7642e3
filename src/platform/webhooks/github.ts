import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest, unavailable } from "../../infra/errors.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Submission } from "../delivery/admit.ts";
import { textLetter } from "../delivery/envelope.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { SendThroughProxy } from "../proxy/proxy.ts";
import type { Schedules } from "../schedules/schedules.ts";
import { effectOf, originOf } from "./effects.ts";
import { signedPayload } from "./payload.ts";

const SENDER = "webhook:github";
/** GitHub counts a delivery as failed after 10 s. */
const PATIENCE_MS = 7000;
const MAX_DELIVERY_ID = 100;

export type GithubWebhook = (request: Request, workspaceId?: string) => Promise<Response>;

export type GithubDeps = Pick<Base, "db" | "clock" | "alarms" | "persist"> & {
  env: Environment;
  schedules: Schedules;
  tasks: Tasks;
  proxy: SendThroughProxy;
};

export function createGithubWebhook(deps: GithubDeps): GithubWebhook {
  const { db, clock, alarms, persist, env, schedules, tasks, proxy } = deps;
  const secret = environmentReader(env).text("GITHUB_WEBHOOK_SECRET");

  const seen = (sql: Sql, key: string) =>
    sql.selectFrom("webhook_deliveries").select("task_id").where("key", "=", key).executeTakeFirst();

  function remember({ sql }: Tx, key: string, task_id: string | null): Promise<unknown> {
    const row = { key, task_id, created_at: timestamp(clock) };
    const adding = sql.insertInto("webhook_deliveries").values(row);
    return adding.onConflict((conflict) => conflict.column("key").doUpdateSet(row)).execute();
  }

  /** Gives how many schedules became due; undefined for a redelivery. */
  const trigger = (key: string, phrases: string[]): Promise<number | undefined> =>
    db.write(async (tx) => {
      if (await seen(tx.sql, key)) return undefined;
      await remember(tx, key, null);
      return schedules.trigger(tx, phrases);
    });

  /** Until the delivery is remembered here, the pipeline knows it by its `messageId`. */
  async function forward(key: string, submission: Submission): Promise<Response> {
    const earlier = await tasks.store.find((await seen(db.read, key))?.task_id ?? "");
    // A task that never reached its agent has given up its key, and a redelivery is how to try again.
    if (earlier?.dedupe_key) return Response.json({ status: "duplicate", task_id: earlier.id });

    const patience = new AbortController();
    const clearAlarm = alarms.at(clock.now() + PATIENCE_MS, () => patience.abort());
    let admitted: { task_id: string; remembered: Promise<unknown> } | undefined;
    try {
      return await proxy(submission, patience.signal, ({ id }) => {
        admitted = { task_id: id, remembered: persist((tx) => remember(tx, key, id)) };
      });
    } catch (error) {
      if (!admitted || !patience.signal.aborted) throw error;
      return Response.json({ status: "accepted", task_id: admitted.task_id }, { status: 202 });
    } finally {
      clearAlarm();
      await admitted?.remembered;
    }
  }

  return async (request, workspaceId) => {
    if (!secret) throw unavailable("the GitHub webhook is off; start the server with GITHUB_WEBHOOK_SECRET");
    const payload = await signedPayload(request, secret);
    const event = request.headers.get("x-github-event") ?? "";
    const delivery_id = request.headers.get("x-github-delivery") || crypto.randomUUID();
    if (delivery_id.length > MAX_DELIVERY_ID) {
      throw badRequest(`X-GitHub-Delivery is longer than ${MAX_DELIVERY_ID} characters`);
    }
    const origin = originOf(payload);
    const effect = effectOf(event, payload);
    if (effect.kind === "ignore") return Response.json({ status: "ignored", reason: effect.reason }, { status: 202 });

    if (effect.kind === "trigger") {
      const affected = await trigger(delivery_id, effect.phrases);
      const status = affected === undefined ? "duplicate" : "triggered";
      return Response.json({ status, event, action: origin.action, schedules_affected: affected ?? 0 });
    }

    const named = workspaceId ?? payload.workspace_id;
    if (!named) throw badRequest("name the workspace to tell: use the address /webhooks/github/<workspace id>");
    const targetId = workspaceIdFrom(named);
    const messageId = `github-${delivery_id}`;
    const { envelope } = textLetter(effect.text, { messageId, contextId: effect.thread ?? messageId });
    const metadata = { ...effect.metadata, ...origin, source: "github", event, delivery_id };
    envelope.params = { ...envelope.params, metadata };
    // The webhooks of one event share its delivery id, and may name different workspaces.
    return forward(`${delivery_id} ${targetId}`, { envelope, repeatable: true, source: SENDER, targetId });
  };
}
