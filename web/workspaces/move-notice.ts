import type { Place } from "../../src/protocol/hierarchy.ts";
import { type Chart, peersOf } from "./hierarchy.ts";
import { nameList, shortName } from "./short-names.ts";

type Named = Place & { name: string };

/** Says where `ids` went, and whom they gained and lost by it. */
export function moveNotice(before: Chart<Named>, after: Chart<Named>, ids: string[]): string {
  const moved = ids.flatMap((id) => after.get(id) ?? []);
  const leads = new Set(moved.map(({ parent_id }) => parent_id));
  const lead = after.get([...leads][0] ?? "");
  const where = leads.size > 1 ? "to other teams" : lead ? `into the team of ${shortName(lead)}` : "to the top level";

  function onlyIn(one: Chart<Named>, other: Chart<Named>): string {
    const found = ids.flatMap((id) => {
      const kept = new Set(peersOf(other, id).map((peer) => peer.id));
      return peersOf(one, id).filter((peer) => !kept.has(peer.id));
    });
    return nameList([...new Set(found)]);
  }

  const [gained, lost] = [onlyIn(after, before), onlyIn(before, after)];
  const changes = [gained && `can now talk to ${gained}`, lost && `can no longer talk to ${lost}`].filter(Boolean);
  const reach = changes.length
    ? `${moved.length > 1 ? "They" : "It"} ${changes.join(", and ")}`
    : "Who may talk to whom is unchanged";
  return `Moved ${nameList(moved)} ${where}. ${reach}.`;
}
