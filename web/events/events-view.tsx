import { Activity } from "lucide-react";
import { type ReactNode, useState } from "react";
import { LIVE_ONLY } from "../../src/protocol/events.ts";
import { ask, server } from "../api/server.ts";
import { Value } from "../design/excerpt.tsx";
import { moment } from "../design/format.ts";
import { Facts, Gist, List, OpeningRow } from "../design/list.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded, Page } from "../design/page.tsx";
import { SearchBox } from "../design/search-box.tsx";
import { RelativeTime } from "../design/time.tsx";
import { useLiveQuery } from "../views/live-query.ts";
import { NameLink, useName, WorkspaceFilter } from "../views/names.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { describeEvent } from "./wording.ts";

const read = (id: string) => ask(id ? server.events({ id }).get() : server.events.get());

type Stored = Awaited<ReturnType<typeof read>>[number];

function matches({ event_type, workspace_id, payload }: Stored, text: string): boolean {
  const name = fleet.get().get(workspace_id ?? "")?.name;
  const words = [name, event_type, describeEvent(event_type, payload).words, JSON.stringify(payload)];
  return words.join(" ").toLowerCase().includes(text.trim().toLowerCase());
}

function EventRow({ event: { event_type, workspace_id, payload, created_at } }: { event: Stored }): ReactNode {
  const { words, tone, gist } = describeEvent(event_type, payload);
  const summary = (
    <>
      <span className="event-dot" data-tone={tone} />
      <Gist who={useName(workspace_id ?? "system:server")}>
        {words} <span className="faint event-gist">{gist}</span>
      </Gist>
      <span className="when">
        <RelativeTime at={created_at} />
      </span>
    </>
  );
  return (
    <OpeningRow summary={summary}>
      <Facts
        facts={[
          ["Event", <code key="event">{event_type}</code>],
          ["Workspace", workspace_id && <NameLink key="workspace" id={workspace_id} />],
          ["When", moment(created_at)],
          ["Payload", <Value key="payload" value={payload} />],
        ]}
      />
    </OpeningRow>
  );
}

export function EventsView(): ReactNode {
  const [id, setId] = useState("");
  const [text, setText] = useState("");
  const query = useLiveQuery(
    ["events", id],
    () => read(id),
    ({ event, workspace_id }) => !LIVE_ONLY.has(event) && (!id || workspace_id === id),
  );
  return (
    <Page title="Events" hint="The newest 100 of the company, or of one workspace, as they happen.">
      <div className="row">
        <SearchBox label="Filter events" value={text} onValue={setText} />
        <WorkspaceFilter value={id} onValue={setId} />
      </div>
      <Loaded query={query} what="the events">
        {(events) => {
          const shown = events.filter((event) => matches(event, text));
          return shown.length > 0 ? (
            <List label="Events">
              {shown.map((event) => (
                <EventRow key={event.id} event={event} />
              ))}
            </List>
          ) : (
            <Empty icon={Activity} title={events.length > 0 ? "No event matches" : "No events yet"}>
              {events.length > 0
                ? "Try other words, or choose a workspace to look further back."
                : "Add an agent on the chart. Its starts, failures, delegations and approvals show here."}
            </Empty>
          );
        }}
      </Loaded>
    </Page>
  );
}
