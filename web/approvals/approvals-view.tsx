import { Inbox } from "lucide-react";
import type { ReactNode } from "react";
import type { PendingApproval } from "../../src/protocol/approval.ts";
import { spellOut } from "../design/excerpt.tsx";
import { moment } from "../design/format.ts";
import { Facts, Gist, List, OpeningRow } from "../design/list.tsx";
import { Empty, Notice } from "../design/notice.tsx";
import { Loaded, Page, Section } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { ApprovalCard, Grounds, Outcome } from "./approval-card.tsx";
import { MOST_PENDING, useDecidedApprovals, usePendingApprovals } from "./queries.ts";

function Waiting({ approvals }: { approvals: PendingApproval[] }): ReactNode {
  if (approvals.length === 0) {
    return (
      <Empty icon={Inbox} title="Nothing waits for you">
        An agent's request shows here the moment it asks. To make one ask before it uses a tool, list the tool under{" "}
        <code>require_approval</code> in its config.
      </Empty>
    );
  }
  return (
    <div className="stack">
      {approvals.length === MOST_PENDING && <Notice tone="warn">Older ones follow as you decide these.</Notice>}
      {/* Oldest first, so that a new one never moves another under the pointer. */}
      {approvals.toReversed().map((approval) => (
        <ApprovalCard key={approval.id} approval={approval} />
      ))}
    </div>
  );
}

function Decided({ approval }: { approval: PendingApproval }): ReactNode {
  const { action, workspace_name, created_at, decided_at, decided_by } = approval;
  const summary = (
    <>
      <Gist who={workspace_name}>{spellOut(action)}</Gist>
      <Outcome approval={approval} />
      <span className="when wide-only">{decided_at && <RelativeTime at={decided_at} />}</span>
    </>
  );
  return (
    <OpeningRow summary={summary}>
      <Facts
        facts={[
          ["Request", spellOut(action)],
          ["Asked", moment(created_at)],
          ["Decided", decided_at && `${moment(decided_at)} (${decided_by})`],
        ]}
      />
      <Grounds approval={approval} />
    </OpeningRow>
  );
}

export function ApprovalsView(): ReactNode {
  const decided = useDecidedApprovals().data ?? [];
  return (
    <Page title="Approvals" hint="Steps that agents may take only with your yes.">
      <Loaded query={usePendingApprovals()} what="the approvals">
        {(approvals) => <Waiting approvals={approvals} />}
      </Loaded>
      {decided.length > 0 && (
        <Section title="Decided lately">
          <List label="Decided approvals">
            {decided.map((approval) => (
              <Decided key={approval.id} approval={approval} />
            ))}
          </List>
        </Section>
      )}
    </Page>
  );
}
