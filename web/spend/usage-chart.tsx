import { type ReactNode, useState } from "react";
import { Segments, Switch } from "../design/choice.tsx";
import { compact } from "../design/format.ts";
import { Loaded, NoRows } from "../design/page.tsx";
import { useSelected } from "../state/store.ts";
import { placements } from "../workspaces/fleet.ts";
import { amountOf, DayChart, MEASURES, type Measure, priceOf, usualMeasure } from "./day-chart.tsx";
import { useUsage } from "./queries.ts";

/** One workspace's use of models by day. */
export function UsageChart({ id, days = 30 }: { id: string; days?: number }): ReactNode {
  const [team, setTeam] = useState(false);
  const [chosen, choose] = useState<Measure>();
  const leads = useSelected(placements, (all) => all.some(({ parent_id }) => parent_id === id));
  return (
    <div className="stack tight">
      <Loaded query={useUsage(id, days, team)} what="the usage">
        {({ days: byDay, total }) => {
          if (total.calls === 0) return <NoRows>No model calls in the last {days} days.</NoRows>;
          const measure = chosen ?? usualMeasure(total);
          return (
            <div className="box stack tight">
              <div className="row">
                <p className="grow">
                  <strong>{measure === "cost" ? priceOf(total) : `${compact(amountOf(total, measure))} tokens`}</strong>{" "}
                  <span className="faint">in {days} days</span>
                </p>
                <Segments compact label="Measure" value={measure} options={MEASURES} onValue={choose} />
              </div>
              <DayChart days={byDay} measure={measure} />
            </div>
          );
        }}
      </Loaded>
      {leads && <Switch label="With its team" checked={team} onValue={setTeam} />}
    </div>
  );
}
