import { type ReactNode, useState } from "react";
import type { Activity } from "../../src/protocol/activity.ts";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Excerpt, Value } from "../design/excerpt.tsx";
import { duration, moment } from "../design/format.ts";
import { Facts, Gist, List, OpeningRow } from "../design/list.tsx";
import { Loaded, NoRows } from "../design/page.tsx";
import { SearchBox } from "../design/search-box.tsx";
import { RelativeTime } from "../design/time.tsx";
import { viewHref } from "../state/route.ts";
import { useSettled } from "../state/settled.ts";
import { useLiveQuery } from "../views/live-query.ts";
import { NameLink } from "../views/names.tsx";

const MOST = 200;
const KINDS: Record<string, string> = {
  a2a_receive: "Message",
  a2a_send: "Sent",
  agent_log: "Log",
  task_update: "Progress",
  memory_write: "Memory",
  memory_write_global: "Memory",
  skill_promotion: "Skill",
  cron_run: "Schedule",
  delegation: "Delegation",
  error: "Error",
};

type Entry = Pick<Activity, "id" | "activity_type" | "summary" | "status" | "created_at"> & Partial<Activity>;

async function read(id: string, q: string): Promise<Entry[]> {
  const workspace = server.workspaces({ id });
  if (!q) return ask(workspace.activity.get({ query: { limit: String(MOST) } }));
  const hits = await ask(workspace["session-search"].get({ query: { q, limit: String(MOST) } }));
  return hits
    .filter(({ kind }) => kind === "activity")
    .map(({ label, content, ...hit }) => ({ ...hit, activity_type: label, summary: content }));
}

function ActivityRow({ entry }: { entry: Entry }): ReactNode {
  const { activity_type, status, source_id, target_id, duration_ms, error_detail, task_id } = entry;
  const body = (value: unknown): ReactNode => value != null && <Value value={value} />;
  const summary = (
    <>
      <Gist who={KINDS[activity_type] ?? activity_type.replaceAll("_", " ")}>
        {entry.data?.text || entry.summary || entry.method}
      </Gist>
      {(status === "error" || status === "failed") && <Badge tone="bad">Failed</Badge>}
      <span className="when">
        <RelativeTime at={entry.created_at} />
      </span>
    </>
  );
  return (
    <OpeningRow summary={summary}>
      <Facts
        facts={[
          ["Summary", entry.summary && <Excerpt key="summary" text={entry.summary} />],
          ["Error", error_detail && <Excerpt key="error" text={error_detail} />],
          ["When", `${moment(entry.created_at)}${duration_ms ? `, for ${duration(duration_ms)}` : ""}`],
          ["From", source_id && <NameLink key="from" id={source_id} />],
          ["To", target_id && <NameLink key="to" id={target_id} />],
          ["Method", entry.method],
          ["Request", body(entry.request_body)],
          ["Response", body(entry.response_body)],
          ["Tools", body(entry.tool_trace)],
        ]}
      />
      {task_id && <a href={viewHref("tasks", task_id)}>See the task</a>}
    </OpeningRow>
  );
}

export function ActivityList({ id }: { id: string }): ReactNode {
  const [typed, setTyped] = useState("");
  const q = useSettled(typed.trim());
  const query = useLiveQuery(
    ["activity", id, q],
    () => read(id, q),
    ({ event, workspace_id }) => workspace_id === id && (event === "ACTIVITY_LOGGED" || event === "TASK_STATE"),
  );
  return (
    <>
      <div className="row">
        <SearchBox label="Search the activity" value={typed} onValue={setTyped} />
      </div>
      <Loaded query={query} what="the activity">
        {(entries) =>
          entries.length === 0 ? (
            <NoRows>{q ? "Nothing matches. Try other words." : "Its messages, logs and errors will show here."}</NoRows>
          ) : (
            <List label="Activity">
              {entries.map((entry) => (
                <ActivityRow key={entry.id} entry={entry} />
              ))}
            </List>
          )
        }
      </Loaded>
      {query.data?.length === MOST && (
        <p className="faint small">These are the newest {MOST}. Search for older ones.</p>
      )}
    </>
  );
}
