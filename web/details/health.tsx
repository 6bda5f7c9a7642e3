import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { Facts } from "../design/list.tsx";
import { Failure, Notice, Reason } from "../design/notice.tsx";
import { Section } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { readKey } from "../panel/reads.ts";
import { LogsButton } from "../workspaces/actions.tsx";
import { isRemote, Status } from "../workspaces/status.tsx";

const TAIL_LINES = 12;
const REFRESH_MS = 30_000;
const DELIVERIES = { link: "Over its link", poll: "It polls for messages", push: "Pushed to its address" };

/** A failure carries the end of its log. For any other error, the log as it is now stands in. */
function LastError({ workspace }: { workspace: Workspace }): ReactNode {
  const { id, last_sample_error } = workspace;
  const [cause = "", ...rest] = last_sample_error.split("\n\n");
  const hasLog = !isRemote(workspace);
  const log = useQuery({
    queryKey: readKey(id, "console"),
    queryFn: () => ask(server.workspaces({ id }).console.get()),
    enabled: hasLog && rest.length === 0,
  });
  const tail = (rest.join("\n\n") || log.data?.output)?.trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  return (
    <Section title="Last error" actions={hasLog && <LogsButton id={id} />}>
      <p className="refusal">
        <Reason text={cause} />
      </p>
      {tail && <pre>{tail}</pre>}
      <Failure error={log.error} />
    </Section>
  );
}

export function Health({ workspace }: { workspace: Workspace }): ReactNode {
  const { id, runtime, delivery_mode, url, current_task, created_at, source_bundle_id } = workspace;
  // No event carries these.
  const { data } = useQuery({
    queryKey: readKey(id, "workspace"),
    queryFn: () => ask(server.workspaces({ id }).get()),
    refetchInterval: REFRESH_MS,
  });
  const { effective_runtime, runtime_note, last_heartbeat_at, last_error_rate } = { ...workspace, ...data };
  const standsIn = effective_runtime && effective_runtime !== runtime;
  return (
    <>
      <Section title="Overview">
        <Facts
          facts={[
            ["Status", <Status key="status" workspace={workspace} />],
            ["Working on", current_task],
            ["Runtime", standsIn ? `${effective_runtime}, for ${runtime}` : runtime],
            ["Messages", DELIVERIES[delivery_mode]],
            ["Address", delivery_mode === "push" && url],
            ["Last heard from", last_heartbeat_at ? <RelativeTime key="heard" at={last_heartbeat_at} /> : "Never"],
            ["Error rate", last_error_rate > 0 && `${Math.round(last_error_rate * 100)}%`],
            ["Created", <RelativeTime key="created" at={created_at} />],
            ["From the bundle", source_bundle_id],
            [
              "Id",
              <span key="id" className="mono whole">
                {id}
              </span>,
            ],
          ]}
        />
        {runtime_note && !workspace.last_sample_error.startsWith(runtime_note) && (
          <Notice tone="neutral">
            <Reason text={runtime_note} />
          </Notice>
        )}
      </Section>
      {workspace.last_sample_error && <LastError workspace={workspace} />}
    </>
  );
}
