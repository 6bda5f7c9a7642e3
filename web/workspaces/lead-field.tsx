import { type ReactNode, useMemo } from "react";
import { SelectField } from "../design/field.tsx";
import { useStore } from "../state/store.ts";
import { fleet, placements } from "./fleet.ts";
import { walk, withTeams } from "./hierarchy.ts";
import { shortName } from "./short-names.ts";

interface Props {
  /** Empty for the top level. */
  value: string;
  onValue(id: string): void;
  /** Neither these nor their teams are offered. */
  except?: readonly string[];
  error?: Error | null;
}

export function LeadField({ except, ...field }: Props): ReactNode {
  const shape = useStore(placements);
  const options = useMemo(() => {
    const all = fleet.get();
    const barred = new Set(withTeams(all, except ?? []).map(({ member }) => member.id));
    return walk([...all.values()])
      .filter(({ member }) => !barred.has(member.id))
      .map(({ member: { id, name, parent_id } }): [string, string] => {
        const lead = all.get(parent_id ?? "");
        return [id, lead ? `${name} (under ${shortName(lead)})` : name];
      });
  }, [shape, except]);
  return (
    <SelectField
      label="Reports to"
      hint="An agent may talk to its lead, its teammates and its own members."
      options={[["", "Nobody: top level"], ...options]}
      {...field}
    />
  );
}
