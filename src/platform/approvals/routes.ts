import { t } from "elysia";
import { returns } from "../../infra/http/returns.ts";
import { Approval } from "../../protocol/approval.ts";
import { JsonObject, Nullable, OneOf } from "../../protocol/schema.ts";
import type { Router } from "../auth/router.ts";
import type { Approvals } from "./approvals.ts";

const Named = t.Array(t.Object({ ...Approval.properties, workspace_name: t.String() }));

export function approvalRoutes({ router, approvals }: { router: Router; approvals: Approvals }) {
  return router()
    .post(
      "/workspaces/:id/approvals",
      async ({ params, body: { task_id, ...asking }, status }) => {
        const { id } = await approvals.request({ ...asking, workspaceId: params.id, taskId: task_id });
        return status(201, { approval_id: id, status: "pending" });
      },
      {
        access: "self",
        body: t.Object({
          action: t.String(),
          reason: t.Optional(Nullable(t.String())),
          task_id: t.Optional(Nullable(t.String({ maxLength: 200 }))),
          context: t.Optional(Nullable(JsonObject)),
        }),
        detail: { summary: "Ask a human to approve a step" },
      },
    )
    .get("/workspaces/:id/approvals", ({ params }) => approvals.of(params.id), {
      access: "self",
      detail: { summary: "A workspace's newest approvals, and how they were decided", ...returns(t.Array(Approval)) },
    })
    .get("/approvals/pending", ({ query }) => approvals.pending(query.limit), {
      access: "admin",
      query: t.Object({ limit: t.Optional(t.Integer({ minimum: 1, maximum: 1000, description: "50 unless given" })) }),
      detail: {
        summary: "The newest approvals that wait for a decision",
        ...returns(Named),
      },
    })
    .get("/approvals/decided", () => approvals.decided(), {
      access: "admin",
      detail: { summary: "The newest 50 approvals that have been decided", ...returns(Named) },
    })
    .post(
      "/workspaces/:id/approvals/:approvalId/decide",
      async ({ params: { id, approvalId }, body: { decision, decided_by } }) => {
        await approvals.decide(id, approvalId, decision, decided_by || "human");
        return { status: decision, approval_id: approvalId };
      },
      {
        access: "admin",
        body: t.Object({
          decision: OneOf(["approved", "denied"]),
          decided_by: t.Optional(Nullable(t.String({ maxLength: 200 }))),
        }),
        detail: { summary: "Approve or deny a step" },
      },
    );
}
