import { Sparkles } from "lucide-react";
import type { ReactNode } from "react";
import { dollars } from "../../src/protocol/spend.ts";
import { isObject } from "../../src/protocol/values.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { count } from "../design/format.ts";
import { isRemote, RemoteBadge } from "./status.tsx";

/** The card is whatever its agent announced. */
export function skillsOf({ agent_card }: Workspace): string[] {
  const skills: unknown[] = Array.isArray(agent_card?.skills) ? agent_card.skills : [];
  return skills
    .map((skill) => (isObject(skill) ? (skill.name ?? skill.id) : skill))
    .filter((name) => typeof name === "string");
}

/** Runtime, tier, skills and spend, on one line. */
export function CardFacts({ workspace }: { workspace: Workspace }): ReactNode {
  const { tier, effective_runtime, monthly_spend } = workspace;
  const skills = skillsOf(workspace);
  const skillList = `${count(skills.length, "skill")}: ${skills.join(", ")}`;
  return (
    <span className="row card-facts">
      {isRemote(workspace) ? <RemoteBadge /> : <span className="truncate">{effective_runtime}</span>}
      <span title={`Tier ${tier}`}>T{tier}</span>
      {skills.length > 0 && (
        <span className="card-skills" role="img" aria-label={skillList} title={skillList}>
          <Sparkles />
          {skills.length}
        </span>
      )}
      {/* Nothing at zero: a model without a price adds no spend, and must not look free. */}
      {monthly_spend > 0 && <strong title="Spent this month">{dollars(monthly_spend / 100)}</strong>}
    </span>
  );
}
