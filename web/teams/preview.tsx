import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Button } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { Failure, Notice } from "../design/notice.tsx";
import { fleet, refreshFleet } from "../workspaces/fleet.ts";
import { LeadField } from "../workspaces/lead-field.tsx";
import type { Plan, Team } from "./import.ts";
import { Roster } from "./roster.tsx";

interface Props {
  plan: Plan;
  back(): void;
  onCreated(team: Team): void;
}

export function Preview({ plan, back, onCreated }: Props): ReactNode {
  const { kind, title, team, missing, warnings } = plan;
  const [parentId, setParentId] = useState("");
  const create = useMutation({
    async mutationFn() {
      const created = await plan.create(parentId || undefined);
      await refreshFleet();
      onCreated(created);
    },
  });
  const added = team.filter(({ skipped }) => !skipped).length;
  return (
    <div className="stack">
      <div className="stack tight">
        <h2 className="truncate">{title}</h2>
        <Roster members={team} />
      </div>
      {kind === "bundle" && fleet.get().size > 0 && <LeadField value={parentId} onValue={setParentId} />}
      {missing.length > 0 && (
        <Notice tone="warn">
          This team asks for {missing.join(", and ")}.{" "}
          {kind === "bundle" ? (
            "Members that need it cannot start until you add it to the secrets in Settings."
          ) : (
            <>
              Its agents start without, but work that needs it will fail. Add it to the secrets in Settings, or to a{" "}
              <code>.env</code> file beside <code>org.yaml</code>.
            </>
          )}
        </Notice>
      )}
      {warnings.length > 0 && (
        <Notice tone="neutral">
          <details>
            <summary>{count(warnings.length, "note")} on this team's files</summary>
            <ul className="team-notes">
              {warnings.map((warning) => (
                <li key={warning}>{warning}</li>
              ))}
            </ul>
          </details>
        </Notice>
      )}
      <Failure error={create.error} />
      <div className="row end">
        <Button onClick={back}>Back</Button>
        <Button autoFocus variant="primary" busy={create.isPending} onClick={() => create.mutate()}>
          {added === 0 ? "Open the team" : `Create ${count(added, "agent")}${missing.length > 0 ? " anyway" : ""}`}
        </Button>
      </div>
    </div>
  );
}
