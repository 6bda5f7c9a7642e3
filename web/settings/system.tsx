import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { count } from "../design/format.ts";
import { Facts, List, OpeningRow, Row } from "../design/list.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { toast } from "../design/toast.tsx";
import { inWords } from "../schedules/in-words.ts";
import { useLiveQuery } from "../views/live-query.ts";
import { NameLink } from "../views/names.tsx";
import { MemoryBackup } from "./memory-backup.tsx";

const HEALTH = { ok: ["On time", "good"], never_run: ["Not run yet", "neutral"], stale: ["Overdue", "bad"] } as const;

function Build(): ReactNode {
  const query = useLiveQuery(["system"], () =>
    Promise.all([ask(server.buildinfo.get()), ask(server.admin.liveness.get())]),
  );
  return (
    <Loaded query={query} what="the server's state">
      {([{ version, git_sha }, { subsystems }]) => (
        <>
          <Facts
            facts={[
              ["Version", `${version} (${git_sha.slice(0, 7)})`],
              [
                "API reference",
                <a key="docs" href="/docs" target="_blank" rel="noreferrer">
                  /docs
                </a>,
              ],
              [
                "Metrics",
                <a key="metrics" href="/metrics" target="_blank" rel="noreferrer">
                  /metrics
                </a>,
              ],
            ]}
          />
          <List label="Background work">
            <OpeningRow summary={`When its ${count(Object.keys(subsystems).length, "background loop")} last ran`}>
              <Facts
                facts={Object.entries(subsystems).map(([name, { last_tick_at }]) => [
                  name,
                  <RelativeTime key={name} at={last_tick_at} />,
                ])}
              />
            </OpeningRow>
          </List>
        </>
      )}
    </Loaded>
  );
}

function ScheduleHealth(): ReactNode {
  const query = useLiveQuery(
    ["schedules", "health"],
    () => ask(server.admin.schedules.health.get()),
    ({ event }) => event.startsWith("CRON_"),
  );
  return (
    <Loaded query={query} what="the schedules">
      {(schedules) =>
        schedules.length === 0 ? (
          <NoRows>None is switched on. Add one in a workspace's Schedules tab.</NoRows>
        ) : (
          <List label="Schedules">
            {schedules.map(({ schedule_id, schedule_name, workspace_id, cron_expr, status }) => (
              <Row
                key={schedule_id}
                title={schedule_name || "Unnamed schedule"}
                detail={
                  <>
                    <NameLink id={workspace_id} tab="schedules" /> · {inWords(cron_expr)}
                  </>
                }
                actions={<Badge tone={HEALTH[status][1]}>{HEALTH[status][0]}</Badge>}
              />
            ))}
          </List>
        )
      }
    </Loaded>
  );
}

function dropStale(): void {
  void confirmAction({
    title: "Drop old queued messages?",
    body: "Messages that have waited over an hour for a busy agent are never delivered.",
    action: "Drop them",
    danger: true,
    run: async () =>
      toast(`Dropped ${count((await ask(server.admin["a2a-queue"]["drop-stale"].post())).dropped, "message")}.`),
  });
}

export function System(): ReactNode {
  return (
    <>
      <Section title="This server">
        <Build />
      </Section>
      <MemoryBackup />
      <Section
        title="Queued messages"
        hint="Clear a backlog after an agent has been stuck."
        actions={<Button onClick={dropStale}>Drop old ones</Button>}
      />
      <Section title="Schedules" hint="Those of all workspaces that should be running.">
        <ScheduleHealth />
      </Section>
    </>
  );
}
