import { useMutation } from "@tanstack/react-query";
import { Check, X } from "lucide-react";
import type { ReactNode } from "react";
import type { Approval } from "../../src/protocol/approval.ts";
import { isObject } from "../../src/protocol/values.ts";
import { ask, server } from "../api/server.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Excerpt, spellOut, Value } from "../design/excerpt.tsx";
import { Failure } from "../design/notice.tsx";
import { RelativeTime } from "../design/time.tsx";
import { refresh } from "../state/queries.ts";
import { viewHref } from "../state/route.ts";
import { NameLink, useName } from "../views/names.tsx";

const LAPSES: Record<string, string> = { "auto-expired": "Expired", "task-ended": "Task ended" };

/** A gated tool's reason only repeats its arguments, cut short. */
function argumentsOf({ action, context }: Approval): Record<string, unknown> | null {
  const isCall = context && action === `Call ${context.tool}` && Object.keys(context).length === 2;
  return isCall && isObject(context.arguments) ? context.arguments : null;
}

/** Why it is asked, and everything in its context. */
export function Grounds({ approval }: { approval: Approval }): ReactNode {
  const given = argumentsOf(approval);
  const entries = Object.entries(given ?? approval.context ?? {});
  return (
    <>
      {!given && approval.reason && <Excerpt text={spellOut(approval.reason)} />}
      {entries.length > 0 && (
        <dl className="approval-context">
          {entries.map(([name, value]) => (
            <div key={name}>
              <dt className="faint small prose">{spellOut(name)}</dt>
              <dd>
                <Value value={value} />
              </dd>
            </div>
          ))}
        </dl>
      )}
    </>
  );
}

export function Outcome({ approval: { status, decided_by } }: { approval: Approval }): ReactNode {
  const lapse = LAPSES[decided_by ?? ""];
  if (status === "approved") return <Badge tone="good">Approved</Badge>;
  return lapse ? <Badge>{lapse}</Badge> : <Badge tone="bad">Denied</Badge>;
}

export function ApprovalCard({ approval }: { approval: Approval }): ReactNode {
  const { id, workspace_id, task_id, action, created_at } = approval;
  const decide = useMutation({
    mutationFn: (decision: "approved" | "denied") =>
      ask(server.workspaces({ id: workspace_id }).approvals({ approvalId: id }).decide.post({ decision })),
    onSuccess: () => void refresh("approvals"),
  });
  const status = decide.data?.status ?? approval.status;
  const press = (decision: "approved" | "denied") => ({
    busy: decide.isPending && decide.variables === decision,
    disabled: decide.isPending,
    // The second click of a double click would land on the card that has moved up into this one's place.
    onClick: ({ detail }: { detail: number }) => detail < 2 && decide.mutate(decision),
  });
  return (
    <article className="approval box stack tight" aria-label={`Approval: ${action}`}>
      <div className="row faint small">
        <Avatar name={useName(workspace_id)} />
        <span className="truncate">
          <NameLink id={workspace_id} />
        </span>
        <span className="grow">asks</span>
        <RelativeTime at={created_at} />
      </div>
      <div className="approval-action">
        <Excerpt text={spellOut(action)} />
      </div>
      <Grounds approval={approval} />
      <Failure error={decide.error} />
      <div className="row wrap">
        {status === "pending" ? (
          <>
            <Button variant="primary" icon={Check} {...press("approved")}>
              Approve
            </Button>
            <Button icon={X} {...press("denied")}>
              Deny
            </Button>
          </>
        ) : (
          <Outcome approval={{ ...approval, status }} />
        )}
        <span className="grow" />
        {task_id && (
          <a className="small" href={viewHref("tasks", task_id)}>
            See the task
          </a>
        )}
      </div>
    </article>
  );
}
