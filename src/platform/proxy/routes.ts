import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { TASK_HEADER } from "../../protocol/wire.ts";
import { senderOf, workspaceIdFrom } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import { normalise } from "../delivery/envelope.ts";
import type { BusyQueue } from "./busy-queue.ts";
import type { SendThroughProxy } from "./proxy.ts";
import { timeoutOf } from "./timeout.ts";

export function proxyRoutes({
  router,
  proxy,
  busyQueue,
}: {
  router: Router;
  proxy: SendThroughProxy;
  busyQueue: BusyQueue;
}) {
  return router()
    .post(
      "/workspaces/:id/a2a",
      ({ params, body, principal, request }) => {
        const exchange = Exchange.of(request);
        exchange.keepOpen();
        const submission = {
          ...normalise(body),
          source: senderOf(principal()),
          targetId: params.id,
          timeoutSeconds: timeoutOf(request),
        };
        return proxy(submission, request.signal, (task) => {
          exchange.headers[TASK_HEADER] = task.id;
        });
      },
      {
        access: "member",
        body: t.Unknown({ description: "A JSON-RPC `message/send`, its `method` and `params`, or a bare `{parts}`" }),
        detail: { summary: "Send a message to a workspace and wait for its answer" },
      },
    )
    .get(
      "/workspaces/:id/a2a/queue/:queueId",
      ({ params, principal }) => busyQueue.entry(params.id, params.queueId, principal()),
      { access: "member", detail: { summary: "The state of a message that was queued for a busy agent" } },
    )
    .post(
      "/admin/a2a-queue/drop-stale",
      async ({ query: { max_age_minutes = 60, workspace_id } }) => ({
        dropped: await busyQueue.dropStale(max_age_minutes, workspace_id ? workspaceIdFrom(workspace_id) : undefined),
      }),
      {
        access: "admin",
        query: t.Object({
          max_age_minutes: t.Optional(t.Integer({ minimum: 0, maximum: 1e7 })),
          workspace_id: t.Optional(t.String()),
        }),
        detail: { summary: "Drop messages that have waited too long for a busy agent" },
      },
    );
}
