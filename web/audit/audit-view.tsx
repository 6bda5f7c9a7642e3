import { useMutation } from "@tanstack/react-query";
import { ChevronRight, ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { count, moment } from "../design/format.ts";
import { List } from "../design/list.tsx";
import { Empty, Failure, Notice } from "../design/notice.tsx";
import { Loaded, Page } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { useRest, viewHref } from "../state/route.ts";
import { useLiveQuery } from "../views/live-query.ts";
import { Ledger, writesToLedger } from "./ledger.tsx";

const read = (verify: boolean) => ask(server.admin.audit.get({ query: { verify } }));

type Summary = Awaited<ReturnType<typeof read>>[number];

function Verdict({ ledgers, at }: { ledgers: Summary[]; at: number }): ReactNode {
  const broken = ledgers.filter(({ chain_valid }) => !chain_valid).length;
  const checked = `Checked ${count(ledgers.length, "ledger")} at ${moment(new Date(at).toISOString())}`;
  if (broken === 0) return <Notice tone="good">{checked}: all intact.</Notice>;
  return <Notice tone="bad">{`${checked}: ${broken} broken. Open one that is marked to learn more.`}</Notice>;
}

function LedgerLink({ ledger, intact }: { ledger: Summary; intact?: boolean | null }): ReactNode {
  return (
    <li className="opening">
      <a className="row ledger-link" href={viewHref("audit", ledger.workspace_id)}>
        <Avatar name={ledger.name} />
        <span className="truncate">{ledger.name}</span>
        {ledger.removed && <Badge>Deleted</Badge>}
        <span className="grow" />
        {typeof intact === "boolean" && <Badge tone={intact ? "good" : "bad"}>{intact ? "Intact" : "Broken"}</Badge>}
        <span className="when ledger-size">{count(ledger.total, "record")}</span>
        <span className="when wide-only">{ledger.last_at && <RelativeTime at={ledger.last_at} />}</span>
        <ChevronRight className="faint" />
      </a>
    </li>
  );
}

export function AuditView(): ReactNode {
  const id = useRest();
  const query = useLiveQuery(["audit", "ledgers"], () => read(false), writesToLedger);
  const check = useMutation({ mutationFn: () => read(true) });
  if (id) return <Ledger key={id} id={id} name={query.data?.find(({ workspace_id }) => workspace_id === id)?.name} />;

  const verdicts = new Map(check.data?.map(({ workspace_id, chain_valid }) => [workspace_id, chain_valid]));
  const verify = Boolean(query.data?.length) && (
    <Button icon={ShieldCheck} busy={check.isPending} onClick={() => check.mutate()}>
      Verify all
    </Button>
  );
  return (
    <Page title="Audit" hint="Each workspace's signed record of its tasks, calls and approvals." actions={verify}>
      <Failure error={check.error} />
      {check.data && <Verdict ledgers={check.data} at={check.submittedAt} />}
      <Loaded query={query} what="the ledgers">
        {(ledgers) =>
          ledgers.length > 0 ? (
            <List label="Ledgers">
              {ledgers.map((ledger) => (
                <LedgerLink key={ledger.workspace_id} ledger={ledger} intact={verdicts.get(ledger.workspace_id)} />
              ))}
            </List>
          ) : (
            <Empty icon={ShieldCheck} title="Nothing on record yet">
              Give an agent a task. Its ledger begins with the first one.
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
