import { areNeighbours, type Place } from "../../src/protocol/hierarchy.ts";

export type Chart<Member extends Place> = ReadonlyMap<string, Member>;

export interface Row<Member> {
  member: Member;
  /** 0 at the top of the walk. */
  depth: number;
  /** Its teammates, itself among them. */
  team: Member[];
  leads: boolean;
}

/** Depth first from `tops`, or from the top level. */
export function walk<Member extends Place>(
  all: readonly Member[],
  { tops, skips }: { tops?: Member[]; skips?(lead: Member): boolean } = {},
): Row<Member>[] {
  const ids = new Set(all.map(({ id }) => id));
  const teams = Map.groupBy(all, ({ parent_id }) => (parent_id && ids.has(parent_id) ? parent_id : null));
  const rowsOf = (team: Member[] = [], depth = 0): Row<Member>[] =>
    team.flatMap((member) => [
      { member, depth, team, leads: teams.has(member.id) },
      ...(skips?.(member) ? [] : rowsOf(teams.get(member.id), depth + 1)),
    ]);
  return rowsOf(tops ?? teams.get(null));
}

/** Those of `ids` that exist and are not in the team of another. What is done to a team is done to its lead. */
export function topsOf<Member extends Place>(all: Chart<Member>, ids: readonly string[]): Member[] {
  const given = new Set(ids);
  const covered = (member: Member | undefined): boolean =>
    member?.parent_id ? given.has(member.parent_id) || covered(all.get(member.parent_id)) : false;
  return ids.flatMap((id) => all.get(id) ?? []).filter((member) => !covered(member));
}

/** `ids` and everyone below them. */
export function withTeams<Member extends Place>(all: Chart<Member>, ids: readonly string[]): Row<Member>[] {
  return walk([...all.values()], { tops: topsOf(all, ids) });
}

export function peersOf<Member extends Place>(all: Chart<Member>, id: string): Member[] {
  const self = all.get(id);
  return self ? [...all.values()].filter((other) => other !== self && areNeighbours(self, other)) : [];
}
