import { useMutation, useQuery } from "@tanstack/react-query";
import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import type { ImportOrg, OrgImport } from "../../src/protocol/org.ts";
import { api } from "../api/api.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { Failure, Loading, Notice } from "../design/notice.tsx";
import { DropZone } from "./drop-zone.tsx";
import { type Plan, planImport, useImport } from "./import.ts";
import { pack } from "./org-files.ts";
import { Roster } from "./roster.tsx";

interface Props {
  onCreated(team: OrgImport): void;
}

function Preview({
  plan: { source, team, missing },
  back,
  onCreated,
}: Props & { plan: Plan; back(): void }): ReactNode {
  const create = useImport(onCreated);
  const added = team.workspaces.filter(({ skipped }) => !skipped).length;
  const force = missing.length > 0;
  return (
    <div className="stack">
      <div className="stack tight">
        <h2 className="truncate">{team.org}</h2>
        <Roster members={team.workspaces} />
      </div>
      {force && (
        <Notice tone="warn">
          This team asks for {missing.join(", and ")}. Its agents start without, but work that needs it will fail.
          Supply it in a <code>.env</code> file beside <code>org.yaml</code>, or with <code>molecule secret</code>.
        </Notice>
      )}
      {team.warnings.length > 0 && (
        <Notice tone="neutral">
          <details>
            <summary>{count(team.warnings.length, "note")} on this team's files</summary>
            <ul className="team-notes">
              {team.warnings.map((warning) => (
                <li key={warning}>{warning}</li>
              ))}
            </ul>
          </details>
        </Notice>
      )}
      <Failure error={create.error} />
      <div className="row end">
        <Button onClick={back}>Back</Button>
        <Button autoFocus variant="primary" busy={create.isPending} onClick={() => create.mutate({ ...source, force })}>
          {added === 0 ? "Open the team" : `Create ${count(added, "agent")}${force ? " anyway" : ""}`}
        </Button>
      </div>
    </div>
  );
}

/** A starter team or the user's own: chosen, looked over, then created. */
export function TeamPicker({ onCreated }: Props): ReactNode {
  const templates = useQuery({ queryKey: ["org-templates"], queryFn: api.orgTemplates });
  const plan = useMutation({ mutationFn: async (source: ImportOrg | Promise<ImportOrg>) => planImport(await source) });
  if (plan.data) return <Preview plan={plan.data} back={plan.reset} onCreated={onCreated} />;
  return (
    <div className="stack tight">
      {templates.isPending && <Loading>Loading the starter teams…</Loading>}
      <Failure error={templates.error} retry={templates.refetch} />
      {templates.data?.map(({ dir, name, description, workspaces }) => (
        <button key={dir} type="button" className="team-option row" onClick={() => plan.mutate({ dir })}>
          <Avatar large name={name} />
          <span className="grow">
            <span className="row">
              <strong className="truncate">{name}</strong>
              <span className="badge" data-tone="neutral">
                {count(workspaces, "agent")}
              </span>
            </span>
            <span className="faint">{description}</span>
          </span>
          <ChevronRight className="faint" />
        </button>
      ))}
      <DropZone
        busy={plan.variables instanceof Promise && plan.isPending}
        onPick={(picked) => plan.mutate(picked.then(pack))}
      />
      <Failure error={plan.error} />
    </div>
  );
}
