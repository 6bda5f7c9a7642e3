import { type Static, t } from "elysia";
import { timestamp } from "../../infra/clock.ts";
import { badRequest, gone } from "../../infra/errors.ts";
import { instant } from "../../infra/http/instant.ts";
import type { Activity } from "../../protocol/activity.ts";
import { OneOf, Uuid } from "../../protocol/schema.ts";
import type { Base } from "../base.ts";
import { parsed, toActivity } from "./row.ts";

const MAX_AGE_SECONDS = 30 * 86_400;
const SEARCH_PAGE = 200;

export const ActivityFilter = t.Object({
  type: t.Optional(t.String()),
  method: t.Optional(t.String()),
  source: t.Optional(OneOf(["canvas", "agent", ""])),
  limit: t.Optional(t.String({ description: "100 unless given; at most 500" })),
  since_id: t.Optional(t.String({ description: "Rows after this one, oldest first" })),
  since_secs: t.Optional(t.String()),
  peer_id: t.Optional(Uuid),
  before_ts: t.Optional(t.String({ description: "RFC 3339" })),
});
export type ActivityFilter = Static<typeof ActivityFilter>;

export interface SearchHit {
  kind: "activity";
  id: string;
  workspace_id: string;
  label: string;
  content: string;
  method: string;
  status: string;
  created_at: string;
  request_body?: unknown;
  response_body?: unknown;
}

export interface ActivityQueries {
  /** Newest first, but oldest first with `since_id`. */
  list(workspaceId: string, filter: ActivityFilter): Promise<Activity[]>;
  /** Newest first; `text` is a part of the summary, method, type or a body, in any case. */
  search(workspaceId: string, text: string, limit: number): Promise<SearchHit[]>;
}

/** Clients send anything as a limit, and expect the default for what is not a positive number. */
export function limitOf(text: string | undefined, fallback: number, most: number): number {
  return /^0*[1-9]\d*$/.test(text ?? "") ? Math.min(Number(text), most) : fallback;
}

export function createActivityQueries({ db, clock }: Pick<Base, "db" | "clock">): ActivityQueries {
  const rowsOf = (workspaceId: string) => db.read.selectFrom("activity").where("workspace_id", "=", workspaceId);

  const withBodies = (workspaceId: string) =>
    rowsOf(workspaceId)
      .leftJoin("tasks", "tasks.id", "activity.id")
      .selectAll("activity")
      .select(["tasks.request", "tasks.response"]);

  async function cursorAt(workspaceId: string, id: string): Promise<number> {
    const row = await rowsOf(workspaceId).select("seq").where("id", "=", id.toLowerCase()).executeTakeFirst();
    if (!row) throw gone("since_id names no row of this workspace, or one that was pruned; read again without it");
    return row.seq;
  }

  function secondsAgo(text: string): string {
    const seconds = limitOf(text, 0, MAX_AGE_SECONDS);
    if (seconds === 0) throw badRequest("since_secs must be a positive integer");
    return timestamp(clock, -seconds * 1000);
  }

  return {
    async list(workspaceId, { type, method, source, limit, since_id, since_secs, peer_id, before_ts }) {
      let rows = withBodies(workspaceId)
        .leftJoin("workspaces as peer", "peer.id", "activity.source_id")
        .select(["peer.name as peer_name", "peer.role as peer_role"]);
      const peer = peer_id?.toLowerCase();
      if (type) rows = rows.where("activity_type", "=", type);
      if (method) rows = rows.where("method", "=", method);
      if (source) rows = rows.where("source_id", source === "canvas" ? "is" : "is not", null);
      if (peer) rows = rows.where((row) => row.or({ source_id: peer, "activity.target_id": peer }));
      if (since_secs) rows = rows.where("activity.created_at", ">=", secondsAgo(since_secs));
      if (before_ts) rows = rows.where("activity.created_at", "<", instant("before_ts", before_ts));
      if (since_id) rows = rows.where("activity.seq", ">", await cursorAt(workspaceId, since_id));
      const page = rows.orderBy("activity.seq", since_id ? "asc" : "desc").limit(limitOf(limit, 100, 500));
      return (await page.execute()).map(toActivity);
    },

    // Matched here, since SQLite folds the case of ASCII alone and the bodies are stored with JSON's escapes.
    async search(workspaceId, text, limit) {
      const plain = text.toLowerCase();
      const escaped = JSON.stringify(plain).slice(1, -1);
      const holds = (needle: string, ...fields: (string | null)[]): boolean =>
        fields.some((field) => field?.toLowerCase().includes(needle));
      const hits: SearchHit[] = [];
      for (let before = Number.MAX_SAFE_INTEGER; hits.length < limit; ) {
        const older = withBodies(workspaceId).where("activity.seq", "<", before).orderBy("activity.seq", "desc");
        const page = await older.limit(SEARCH_PAGE).execute();
        for (const row of page) {
          before = row.seq;
          const { summary, method, activity_type, error_detail } = row;
          const [request_body, response_body] = [row.request ?? row.request_body, row.response ?? row.response_body];
          if (
            !holds(plain, summary, method, activity_type, error_detail) &&
            !holds(escaped, request_body, response_body)
          )
            continue;
          hits.push({
            kind: "activity",
            id: row.id,
            workspace_id: workspaceId,
            label: activity_type,
            content: summary ?? "",
            method: method ?? "",
            status: row.status,
            created_at: row.created_at,
            request_body: parsed(request_body),
            response_body: parsed(response_body),
          });
        }
        if (page.length < SEARCH_PAGE) break;
        // SQLite answers without leaving the event loop, so a long search must make way by itself.
        await new Promise((resolve) => setImmediate(resolve));
      }
      return hits.slice(0, limit);
    },
  };
}
