import { ArrowLeft } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button } from "../design/button.tsx";
import { ConnectModel } from "../models/connect-model.tsx";
import type { ModelSetup } from "../models/queries.ts";
import type { Team } from "../teams/import.ts";
import { TeamPicker } from "../teams/team-picker.tsx";
import { FirstTask } from "./first-task.tsx";
import { StepFrame } from "./step-frame.tsx";

/** The steps after sign-in. A model that the server already has is not asked for. */
export function FirstRun({ setup, onDone }: { setup: ModelSetup; onDone(): void }): ReactNode {
  const [atModel, setAtModel] = useState(!setup.serving);
  const [team, setTeam] = useState<Team | null>(null);

  if (team) return <FirstTask team={team} onDone={onDone} />;
  if (atModel) {
    return (
      <StepFrame
        step="Model"
        title="Connect a model"
        lead="Your agents think with it. Use a provider's key, or a model on your own machine."
        footer={
          <Button variant="quiet" onClick={() => setAtModel(false)}>
            {setup.serving ? "Keep the current model" : "Skip for now"}
          </Button>
        }
      >
        <ConnectModel setup={setup} initial={setup.serving ?? setup.providers[0]} onDone={() => setAtModel(false)} />
      </StepFrame>
    );
  }
  return (
    <StepFrame
      step="Team"
      title="Pick a team"
      lead="You talk to its lead, who hands out the work. You can add more teams later."
      footer={
        <>
          <Button variant="quiet" icon={ArrowLeft} onClick={() => setAtModel(true)}>
            {setup.serving ? "Change the model" : "Connect a model"}
          </Button>
          <Button variant="quiet" onClick={onDone}>
            Start with an empty chart
          </Button>
        </>
      }
    >
      <TeamPicker onCreated={setTeam} />
    </StepFrame>
  );
}
