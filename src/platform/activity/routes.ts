import { t } from "elysia";
import type { Database } from "../../infra/database/database.ts";
import { badRequest, forbidden } from "../../infra/errors.ts";
import { SCOPES } from "../../protocol/memory.ts";
import { Nullable } from "../../protocol/schema.ts";
import type { Router } from "../auth/router.ts";
import type { Memories } from "../memory/memories.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { ActivityLog } from "./log.ts";
import type { Notify } from "./notify.ts";
import { ActivityFilter, type ActivityQueries, limitOf, type SearchHit } from "./queries.ts";
import { serialised } from "./row.ts";

const REPORTABLE = ["a2a_send", "a2a_receive", "task_update", "agent_log", "skill_promotion", "memory_write", "error"];

const Word = t.Optional(Nullable(t.String({ maxLength: 200 })));
const Text = t.Optional(Nullable(t.String()));

const Sent = t.Object({ uri: Text, name: Text, mimeType: Text, size: t.Optional(Nullable(t.Number())) });

const Report = t.Object({
  activity_type: t.String({ description: REPORTABLE.join(", ") }),
  method: Word,
  status: Word,
  source_id: Word,
  target_id: Word,
  summary: Text,
  error_detail: Text,
  duration_ms: t.Optional(Nullable(t.Number())),
  request_body: t.Optional(t.Unknown()),
  metadata: t.Optional(t.Unknown({ description: "Stored as `request_body` when that is absent" })),
  response_body: t.Optional(t.Unknown()),
  tool_trace: t.Optional(t.Unknown()),
});

type Hit = Omit<SearchHit, "kind"> & { kind: string };

interface Deps {
  router: Router;
  db: Database;
  workspaces: Workspaces;
  activityLog: ActivityLog;
  activity: ActivityQueries;
  notify: Notify;
  memories: Memories;
}

export function activityRoutes({ router, db, workspaces, activityLog, activity, notify, memories }: Deps) {
  async function report(id: string, { metadata, ...entry }: typeof Report.static): Promise<void> {
    if (!REPORTABLE.includes(entry.activity_type)) {
      throw badRequest(`invalid activity_type; use one of ${REPORTABLE.join(", ")}`);
    }
    if (entry.source_id && entry.source_id.toLowerCase() !== id) throw forbidden("source_id must be this workspace");
    await db.write(async (tx) => {
      await workspaces.require(id, tx.sql);
      await activityLog.add(tx, {
        ...entry,
        workspace_id: id,
        source_id: id,
        target_id: entry.target_id || null,
        status: entry.status || "ok",
        request_body: serialised(entry.request_body ?? metadata),
        response_body: serialised(entry.response_body),
        tool_trace: serialised(entry.tool_trace),
      });
    });
  }

  async function search(id: string, text: string, limit: number): Promise<Hit[]> {
    const remembered = (await memories.containing(id, text, SCOPES, limit)).map(
      ({ scope, namespace: _, ...memory }) => {
        return { kind: "memory", ...memory, label: scope, method: "", status: "" };
      },
    );
    const hits = [...(await activity.search(id, text, limit)), ...remembered];
    return hits.sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at)).slice(0, limit);
  }

  return router()
    .get("/workspaces/:id/activity", ({ params, query }) => activity.list(params.id, query), {
      access: "self",
      query: ActivityFilter,
      detail: { summary: "A workspace's activity, which is also a poll agent's inbox" },
    })
    .post(
      "/workspaces/:id/activity",
      async ({ params, body }) => {
        await report(params.id, body);
        return { status: "logged" };
      },
      { access: "self", body: Report, detail: { summary: "Add a row to a workspace's activity" } },
    )
    .post(
      "/workspaces/:id/notify",
      async ({ params, body }) => {
        await notify(params.id, body);
        return { status: "sent" };
      },
      {
        access: "self",
        body: t.Object({
          message: t.String(),
          attachments: t.Optional(Nullable(t.Array(Sent, { maxItems: 64 }))),
        }),
        detail: { summary: "Send a message from an agent to the user" },
      },
    )
    .get(
      "/workspaces/:id/session-search",
      ({ params, query }) => search(params.id, query.q ?? "", limitOf(query.limit, 50, 200)),
      {
        access: "self",
        query: t.Object({ q: t.Optional(t.String()), limit: t.Optional(t.String()) }),
        detail: { summary: "Search a workspace's activity and its own memories" },
      },
    );
}
