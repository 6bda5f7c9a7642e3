import type { ReactNode } from "react";
import type { Budget as Standing } from "../../src/protocol/budget.ts";
import { daysThisMonth, dollars } from "../../src/protocol/spend.ts";
import { ask, server } from "../api/server.ts";
import { Switch } from "../design/choice.tsx";
import { TextField } from "../design/field.tsx";
import { Loaded, Section } from "../design/page.tsx";
import { useLiveDraft } from "../editor/draft.ts";
import { DraftForm } from "../editor/draft-form.tsx";
import { readAgain, useRead } from "../panel/reads.ts";
import { useUsage } from "../spend/queries.ts";
import { UnpricedNotice } from "../spend/unpriced-notice.tsx";
import { amountIn } from "./amounts.ts";

const NEARLY_SPENT = 0.8;

interface GaugeProps {
  label: string;
  used: number;
  limit: number | null;
  format(amount: number): string;
}

function Gauge({ label, used, limit, format }: GaugeProps): ReactNode {
  const share = limit === null ? 0 : limit > used ? used / limit : 1;
  return (
    <div className="gauge" data-tone={share === 1 ? "bad" : share >= NEARLY_SPENT ? "warn" : "accent"}>
      <span className="faint small">{label}</span>
      <p>
        <strong>{format(used)}</strong>
        {limit !== null && <span className="faint"> of {format(limit)}</span>}
      </p>
      {limit !== null && <progress aria-label={label} value={share} />}
      {share === 1 && <p className="refusal small">Used up. Raise the limit to let it work.</p>}
    </div>
  );
}

function Limits({ id, standing }: { id: string; standing: Standing }): ReactNode {
  const { budget_limit, token_limit, include_team } = standing;
  const draft = useLiveDraft(`budget ${id}`, {
    money: budget_limit === null ? "" : (budget_limit / 100).toFixed(2),
    tokens: token_limit?.toLocaleString("en") ?? "",
    team: include_team,
  });

  async function save({ money, tokens, team }: typeof draft.changed): Promise<void> {
    const limits = {
      budget_limit: money === undefined ? undefined : amountIn(money, "the monthly limit", 2),
      token_limit: tokens === undefined ? undefined : amountIn(tokens, "the daily limit"),
      include_team: team,
    };
    await ask(server.workspaces({ id }).budget.patch(limits));
    await readAgain(id);
  }

  return (
    <DraftForm draft={draft} save={save} named={{ money: /monthly|budget_limit/, tokens: /daily|token_limit/ }}>
      {(control) => (
        <>
          <div className="fields">
            <TextField label="Dollars a month" inputMode="decimal" placeholder="No limit" {...control("money")} />
            <TextField label="Tokens a day" inputMode="numeric" placeholder="No limit" {...control("tokens")} />
          </div>
          <Switch
            label="Count its whole team against these limits"
            checked={draft.values.team}
            onValue={control("team").onValue}
          />
        </>
      )}
    </DraftForm>
  );
}

function Uncounted({ id, team }: { id: string; team: boolean }): ReactNode {
  const calls = useUsage(id, daysThisMonth(), team).data?.total.unpriced_calls;
  return calls ? <UnpricedNotice calls={calls} /> : null;
}

export function Budget({ id }: { id: string }): ReactNode {
  const budget = useRead(id, ["budget"], () => ask(server.workspaces({ id }).budget.get()));
  return (
    <Section title="Budget" hint="At a limit, its model calls are refused. Days and months are in UTC.">
      <Loaded query={budget} what="the budget">
        {(standing) => (
          <div className="stack">
            <div className="gauges">
              <Gauge
                label="Spent this month"
                used={standing.monthly_spend}
                limit={standing.budget_limit}
                format={(cents) => dollars(cents / 100)}
              />
              <Gauge
                label="Tokens today"
                used={standing.tokens_today}
                limit={standing.token_limit}
                format={(tokens) => tokens.toLocaleString("en")}
              />
            </div>
            <Uncounted id={id} team={standing.include_team} />
            <Limits id={id} standing={standing} />
          </div>
        )}
      </Loaded>
    </Section>
  );
}
