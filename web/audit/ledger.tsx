import { keepPreviousData, useInfiniteQuery, useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Filter } from "../design/choice.tsx";
import { count } from "../design/format.ts";
import { Facts, List, OpeningRow } from "../design/list.tsx";
import { Failure, Notice } from "../design/notice.tsx";
import { Loaded, NoRows, Page } from "../design/page.tsx";
import { refresh } from "../state/queries.ts";
import { viewHref } from "../state/route.ts";
import { useRefreshOn } from "../views/live-query.ts";
import { BackLink, ShowOlder } from "../views/paging.tsx";

const KINDS = { delegation: "Tasks", decision: "Model and tool calls", gate: "Approval requests", hitl: "Decisions" };
const STAMP = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

type Kind = keyof typeof KINDS | "";

export function writesToLedger({ event }: PlatformEvent): boolean {
  return event === "TASK_STATE" || event.startsWith("APPROVAL_");
}

function read(id: string, kind: Kind, cursor: string) {
  const query = { newest_first: true, event_type: kind || undefined, cursor: cursor || undefined };
  return ask(server.workspaces({ id }).audit.get({ query }));
}

type LedgerPage = Awaited<ReturnType<typeof read>>;

function Entry({ event, words }: { event: LedgerPage["events"][number]; words?: string }): ReactNode {
  const hash = (value: string | null): ReactNode => value && <span className="mono">{value}</span>;
  const summary = (
    <>
      <span className="grow truncate">{words}</span>
      <span className="mono faint wide-only">{event.hmac.slice(0, 12)}</span>
      <time className="when" dateTime={event.timestamp}>
        {STAMP.format(new Date(event.timestamp))}
      </time>
    </>
  );
  return (
    <OpeningRow summary={summary}>
      <Facts
        facts={[
          [
            "Task",
            event.session_id && (
              <a key="task" href={viewHref("tasks", event.session_id)}>
                {event.session_id}
              </a>
            ),
          ],
          ["Model", event.model_used],
          ["Input's hash", hash(event.input_hash)],
          ["Output's hash", hash(event.output_hash)],
          ["Signature", hash(event.hmac)],
          ["Follows", hash(event.prev_hmac) ?? "Nothing: it is the first"],
        ]}
      />
    </OpeningRow>
  );
}

/** The server checks a long ledger whole once an hour, and in between only what was added. */
function Verdict({ id, pages }: { id: string; pages: LedgerPage[] }): ReactNode {
  const check = useMutation({
    mutationFn: () => ask(server.workspaces({ id }).audit.get({ query: { verify: true, limit: 1 } })),
    onSuccess: () => refresh("audit", id),
  });
  const [newest] = pages;
  if (!newest || !pages.every(({ chain_valid }) => chain_valid)) {
    return (
      <Notice tone="bad">
        This ledger is broken: a record was changed or removed, or the signing secret has changed. Compare it with a
        backup, and check who can write to the database.
      </Notice>
    );
  }
  const again = (
    <Button compact busy={check.isPending} onClick={() => check.mutate()}>
      Check it all now
    </Button>
  );
  return (
    <>
      <Notice tone="good" actions={again}>
        The whole ledger was intact at its last check, on {STAMP.format(new Date(newest.checked_at))}. Any record added
        since then holds too.
      </Notice>
      <Failure error={check.error} />
    </>
  );
}

function Records({ id, pages }: { id: string; pages: LedgerPage[] }): ReactNode {
  const total = pages[0]?.total ?? 0;
  return (
    <>
      <Verdict id={id} pages={pages} />
      {total === 0 ? (
        <NoRows>No records of that kind. Choose another.</NoRows>
      ) : (
        <div className="stack tight">
          <p className="faint">{count(total, "record")}, newest first. They hold hashes, never the text itself.</p>
          <List label="Records">
            {pages.flatMap(({ events, entries }) =>
              events.map((event, index) => <Entry key={event.id} event={event} words={entries[index]?.summary} />),
            )}
          </List>
        </div>
      )}
    </>
  );
}

export function Ledger({ id, name }: { id: string; name: string | undefined }): ReactNode {
  const [kind, setKind] = useState<Kind>("");
  const query = useInfiniteQuery({
    queryKey: ["audit", id, kind],
    queryFn: ({ pageParam }) => read(id, kind, pageParam),
    initialPageParam: "",
    getNextPageParam: (page) => page.cursor,
    placeholderData: keepPreviousData,
  });
  useRefreshOn(["audit", id], (event) => event.workspace_id === id && writesToLedger(event));
  const kinds = [["", "All records"] as const, ...Object.entries(KINDS)];
  const actions = (
    <>
      <Filter label="Kind" value={kind} options={kinds} onValue={(chosen) => setKind(chosen as Kind)} />
      <BackLink href={viewHref("audit")}>All ledgers</BackLink>
    </>
  );
  return (
    <Page title="Audit ledger" hint={name} actions={actions}>
      <Loaded query={query} what="and verifying the ledger">
        {({ pages }) => <Records id={id} pages={pages} />}
      </Loaded>
      <ShowOlder query={query} />
    </Page>
  );
}
