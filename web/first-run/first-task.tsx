import type { ReactNode } from "react";
import { Composer } from "../chat/composer.tsx";
import { useSend } from "../chat/send.ts";
import { DEFAULT_CONTEXT } from "../chat/timeline.ts";
import { Button } from "../design/button.tsx";
import { selectWorkspace } from "../state/route.ts";
import type { Team } from "../teams/import.ts";
import { Roster } from "../teams/roster.tsx";
import { Condition } from "../workspaces/condition.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { StepFrame } from "./step-frame.tsx";

export function FirstTask({ team, onDone }: { team: Team; onDone(): void }): ReactNode {
  const { id = "", name = "the lead" } = team[0] ?? {};
  const lead = useWorkspace(id);
  const sending = useSend(id, DEFAULT_CONTEXT, () => {
    selectWorkspace(id);
    onDone();
  });
  return (
    <StepFrame
      step="First task"
      title={`Say something to ${name}`}
      lead="Describe a piece of work, or ask what the team can do. You need not wait for everyone to start."
      footer={
        <Button variant="quiet" onClick={onDone}>
          Go to the chart
        </Button>
      }
    >
      {lead && <Condition workspace={lead} />}
      <Composer workspaceId={id} name={name} sending={sending} />
      <Roster members={team} />
    </StepFrame>
  );
}
