import type { ReactNode } from "react";
import { Section } from "../design/page.tsx";
import { UsageChart } from "../spend/usage-chart.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { Actions } from "./actions.tsx";
import { Budget } from "./budget.tsx";
import { Profile, Running } from "./forms.tsx";
import { Health } from "./health.tsx";
import { Peers } from "./peers.tsx";
import { Records } from "./records.tsx";
import { Tokens } from "./tokens.tsx";

export function DetailsTab({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  if (!workspace) return null;
  return (
    <div className="sections">
      <Health workspace={workspace} />
      <Profile workspace={workspace} />
      <Budget id={id} />
      <Section title="Usage">
        <UsageChart id={id} />
      </Section>
      <Peers workspace={workspace} />
      <Tokens id={id} />
      <Running workspace={workspace} />
      <Records workspace={workspace} />
      <Actions workspace={workspace} />
    </div>
  );
}
