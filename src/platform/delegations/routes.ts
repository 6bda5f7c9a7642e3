import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import type { Activity } from "../../protocol/activity.ts";
import { Nullable, OneOf, Uuid } from "../../protocol/schema.ts";
import { dig, truncate } from "../../protocol/values.ts";
import type { ActivityQueries } from "../activity/queries.ts";
import { type Principal, requireSelf } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Delegations } from "./delegations.ts";

const Work = t.String({ minLength: 1 });
const Text = t.Optional(Nullable(t.String()));

function toEntry({ id, source_id, target_id, summary, status, created_at, ...row }: Activity) {
  const text = dig(row.response_body, "text");
  return {
    id,
    type: "delegation",
    delegation_id: dig(row.request_body ?? row.response_body, "delegation_id"),
    source_id,
    target_id,
    summary,
    status,
    created_at,
    error: row.error_detail ?? undefined,
    response_preview: typeof text === "string" && text !== "" ? truncate(text, 300) : undefined,
  };
}

/** Without `target_id`, a workspace that calls another's route means to delegate to that one. */
function partiesOf(id: string, targetId: string | undefined, caller: Principal) {
  if (!targetId && caller.kind === "workspace" && caller.workspaceId !== id) {
    return { sourceId: caller.workspaceId, targetId: id };
  }
  requireSelf(caller, id);
  if (!targetId) throw badRequest("target_id is required");
  return { sourceId: id, targetId: targetId.toLowerCase() };
}

interface Deps {
  router: Router;
  delegations: Delegations;
  activity: ActivityQueries;
}

export function delegationRoutes({ router, delegations, activity }: Deps) {
  return router()
    .post(
      "/workspaces/:id/delegate",
      async ({ params, body, principal, status }) => {
        const parties = partiesOf(params.id, body.target_id, principal());
        const started = await delegations.start({ ...parties, text: body.task, key: body.idempotency_key });
        const { id: delegation_id, target_id } = started.delegation;
        return started.repeated
          ? { delegation_id, status: started.delegation.status, target_id, idempotent_hit: true }
          : status(202, { delegation_id, status: "delegated", target_id });
      },
      {
        access: "member",
        body: t.Object({
          target_id: t.Optional(Uuid),
          task: Work,
          idempotency_key: t.Optional(Nullable(t.String({ maxLength: 500 }))),
        }),
        detail: { summary: "Hand work to a peer in the background" },
      },
    )
    .get(
      "/workspaces/:id/delegations",
      async ({ params }) => (await activity.list(params.id, { type: "delegation", limit: "50" })).map(toEntry),
      { access: "self", detail: { summary: "A workspace's newest delegations and their results" } },
    )
    .post(
      "/workspaces/:id/delegations/record",
      async ({ params, body: { target_id, task, delegation_id }, status }) => {
        await delegations.record({ sourceId: params.id, targetId: target_id.toLowerCase(), text: task }, delegation_id);
        return status(202, { delegation_id, status: "recorded" });
      },
      {
        access: "self",
        body: t.Object({ target_id: Uuid, task: Work, delegation_id: t.String({ minLength: 1, maxLength: 200 }) }),
        detail: { summary: "Record a delegation that the agent sends by itself" },
      },
    )
    .post(
      "/workspaces/:id/delegations/:delegationId/update",
      async ({ params: { id, delegationId }, body: { status, error, response_preview } }) => {
        await delegations.end(id, delegationId, status, (status === "failed" ? error : response_preview) ?? "");
        return { status, delegation_id: delegationId };
      },
      {
        access: "self",
        body: t.Object({ status: OneOf(["completed", "failed"]), error: Text, response_preview: Text }),
        detail: { summary: "Record how such a delegation ended" },
      },
    );
}
