import { useMutation, useQuery } from "@tanstack/react-query";
import { ChevronRight } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { ask, server } from "../api/server.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { count } from "../design/format.ts";
import { Failure, Loading } from "../design/notice.tsx";
import { DropZone } from "./drop-zone.tsx";
import { planOrg, planPicked, type Team } from "./import.ts";
import type { Picked } from "./org-files.ts";
import { Preview } from "./preview.tsx";

interface Props {
  dropped?: Promise<Picked>;
  onCreated(team: Team): void;
}

/** A starter team or the user's own: chosen, looked over, then created. */
export function TeamPicker({ dropped, onCreated }: Props): ReactNode {
  const templates = useQuery({ queryKey: ["org-templates"], queryFn: () => ask(server.org.templates.get()) });
  const plan = useMutation({
    mutationFn: (source: { dir: string } | Promise<Picked>) =>
      source instanceof Promise ? source.then(planPicked) : planOrg(source),
  });
  useEffect(() => dropped && plan.mutate(dropped), [dropped]);
  if (plan.data) return <Preview plan={plan.data} back={plan.reset} onCreated={onCreated} />;
  if (dropped && plan.isPending && plan.variables === dropped) return <Loading>Reading the files…</Loading>;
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
              <Badge>{count(workspaces, "agent")}</Badge>
            </span>
            <span className="faint">{description}</span>
          </span>
          <ChevronRight className="faint" />
        </button>
      ))}
      <DropZone busy={plan.variables instanceof Promise && plan.isPending} onPick={plan.mutate} />
      <Failure error={plan.error} />
    </div>
  );
}
