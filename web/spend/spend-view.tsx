import { ChartColumn } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { UsageReport } from "../../src/protocol/budget.ts";
import { Segments } from "../design/choice.tsx";
import { compact, count } from "../design/format.ts";
import { List, OpeningRow } from "../design/list.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded, Page, Section } from "../design/page.tsx";
import { viewHref, workspaceHref } from "../state/route.ts";
import { useSelected } from "../state/store.ts";
import { fleet } from "../workspaces/fleet.ts";
import { amountOf, DayChart, MEASURES, type Measure, priceOf, usualMeasure } from "./day-chart.tsx";
import { useFleetUsage } from "./queries.ts";
import { UnpricedNotice } from "./unpriced-notice.tsx";
import { UsageChart } from "./usage-chart.tsx";

const SPANS = [7, 30, 90, 365].map((days) => [days, days === 365 ? "Year" : `${days} days`] as const);

function Totals({ report: { total, days } }: { report: UsageReport }): ReactNode {
  const totals = {
    Spent: priceOf(total),
    Today: priceOf(days.at(-1) ?? total),
    Tokens: compact(amountOf(total, "tokens")),
    "Model calls": total.calls.toLocaleString("en"),
  };
  return (
    <dl className="totals">
      {Object.entries(totals).map(([name, figure]) => (
        <div key={name} className="box">
          <dt className="faint small">{name}</dt>
          <dd className="figure">{figure}</dd>
        </div>
      ))}
    </dl>
  );
}

function Spender({ id, days }: { id: string; days: number }): ReactNode {
  if (!useSelected(fleet, (all) => all.has(id))) return <p className="faint">This workspace has been deleted.</p>;
  return (
    <>
      <UsageChart id={id} days={days} />
      <a className="self-start" href={workspaceHref(id, "details")}>
        Set its budget
      </a>
    </>
  );
}

function Report({ report }: { report: UsageReport }): ReactNode {
  const [chosen, choose] = useState<Measure>();
  const { total, days } = report;
  const measure = chosen ?? usualMeasure(total);
  const ranked = report.workspaces.toSorted((a, b) => amountOf(b, measure) - amountOf(a, measure));
  const most = amountOf(ranked[0] ?? total, measure) || 1;
  return (
    <>
      <Totals report={report} />
      {total.unpriced_calls > 0 && <UnpricedNotice calls={total.unpriced_calls} />}
      <Section
        title="By day"
        actions={<Segments compact label="Measure" value={measure} options={MEASURES} onValue={choose} />}
      >
        <div className="box spend-days">
          <DayChart days={days} measure={measure} />
        </div>
      </Section>
      <Section title="By workspace">
        <List label="Spend by workspace">
          {ranked.map((sums) => (
            <OpeningRow
              key={sums.workspace_id}
              summary={
                <>
                  <span className="grow truncate">{sums.name}</span>
                  <svg className="share" aria-hidden>
                    <rect width={`${(100 * amountOf(sums, measure)) / most}%`} height="100%" rx={3} />
                  </svg>
                  <span className="when spend-figure wide-only">{count(sums.calls, "call")}</span>
                  <span className="when spend-figure wide-only">{compact(amountOf(sums, "tokens"))} tokens</span>
                  <strong className="figure spend-cost">{priceOf(sums)}</strong>
                </>
              }
            >
              <Spender id={sums.workspace_id} days={days.length} />
            </OpeningRow>
          ))}
        </List>
      </Section>
    </>
  );
}

export function SpendView(): ReactNode {
  const [days, setDays] = useState(30);
  return (
    <Page
      title="Spend"
      hint="What the agents' model calls cost, by UTC day."
      actions={<Segments compact label="Period" value={days} options={SPANS} onValue={setDays} />}
    >
      <Loaded query={useFleetUsage(days)} what="the spend">
        {(report) =>
          report.total.calls > 0 ? (
            <Report report={report} />
          ) : (
            <Empty icon={ChartColumn} title="Nothing spent in this period">
              Give an agent a task to see its tokens here, and <a href={viewHref("settings", "models")}>set prices</a>{" "}
              to see them in dollars.
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
