import { CARD, type Point, type Size, TEAM } from "../../src/protocol/layout.ts";
import type { Placement } from "../workspaces/fleet.ts";
import { pack } from "./pack.ts";

const ROOT_GAP = 48;

export type Rect = Point & Size;

/** A visible card. `x` and `y` are relative to its lead, and `origin` is the same corner on the canvas. */
export interface Box extends Rect {
  id: string;
  parentId: string | null;
  origin: Point;
  descendants: number;
}

export type Boxes = ReadonlyMap<string, Box>;

type Branch = Rect & { id: string; descendants: number; members: Branch[] };

export function overlap(a: Rect, b: Rect): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

export function insideTeam({ x, y }: Point): Point {
  return { x: Math.max(x, TEAM.padding), y: Math.max(y, TEAM.header) };
}

/** Moves boxes right or down, whichever is shorter, until none covers another. The `yielding` push nothing aside. */
function separate(fixed: Rect[], yielding: Rect[]): void {
  const settled: Rect[] = [];
  for (const box of [...fixed.toSorted((a, b) => a.x + a.y - (b.x + b.y)), ...yielding]) {
    const covered = (): Rect | undefined => settled.find((other) => overlap(box, other));
    for (let other = covered(); other; other = covered()) {
      const x = other.x + other.width + TEAM.gap;
      const y = other.y + other.height + TEAM.gap;
      if (x - box.x < y - box.y) box.x = x;
      else box.y = y;
    }
    settled.push(box);
  }
}

/** Where every visible card is drawn, leads before their members. A card stored at 0, 0 has not been placed yet. */
export function layOut(placements: readonly Placement[]): Map<string, Box> {
  const ids = new Set(placements.map(({ id }) => id));
  const teams = Map.groupBy(placements, ({ parent_id }) => (parent_id && ids.has(parent_id) ? parent_id : null));

  function measure({ id, x, y, collapsed }: Placement): Branch {
    const all = arrange(id);
    const descendants = all.reduce((sum, member) => sum + 1 + member.descendants, 0);
    const branch: Branch = { id, x, y, ...CARD, descendants, members: collapsed ? [] : all };
    for (const member of branch.members) {
      branch.width = Math.max(branch.width, member.x + member.width + TEAM.padding);
      branch.height = Math.max(branch.height, member.y + member.height + TEAM.padding);
    }
    return branch;
  }

  function arrange(leadId: string | null): Branch[] {
    const members = (teams.get(leadId) ?? []).map(measure);
    const unplaced = ({ x, y }: Point): boolean => x === 0 && y === 0;
    const corner = leadId ? { x: TEAM.padding, y: TEAM.header } : { x: 0, y: 0 };
    const slots = members.some(unplaced) ? pack(members, leadId ? TEAM.gap : ROOT_GAP) : [];
    // An import puts the first root at 0, 0 on purpose.
    const yielding = new Set(members.filter((member, index) => unplaced(member) && (leadId || index > 0)));
    for (const [index, member] of members.entries()) {
      const slot = slots[index];
      if (slot && unplaced(member)) Object.assign(member, { x: corner.x + slot.x, y: corner.y + slot.y });
      else if (leadId) Object.assign(member, insideTeam(member));
    }
    separate(
      members.filter((member) => !yielding.has(member)),
      [...yielding],
    );
    return members;
  }

  const boxes = new Map<string, Box>();
  function collect({ members, ...branch }: Branch, lead?: Box): void {
    const origin = { x: branch.x + (lead?.origin.x ?? 0), y: branch.y + (lead?.origin.y ?? 0) };
    const box = { ...branch, origin, parentId: lead?.id ?? null };
    boxes.set(box.id, box);
    for (const member of members) collect(member, box);
  }
  for (const root of arrange(null)) collect(root);
  return boxes;
}

/** The part of a box that shows the workspace itself, without its members. */
export function faceOf({ origin }: Box): Rect {
  return { ...origin, ...CARD };
}

export function frameOf({ origin, width, height }: Box): Rect {
  return { ...origin, width, height };
}

export function contains(outer: Rect, { x, y, width, height }: Rect): boolean {
  return x >= outer.x && y >= outer.y && x + width <= outer.x + outer.width && y + height <= outer.y + outer.height;
}

/** The innermost box at a point of the canvas. */
export function boxAt(boxes: Iterable<Box>, point: Point): Box | undefined {
  return [...boxes].findLast((box) => contains(frameOf(box), { ...point, width: 0, height: 0 }));
}

/** A tidy place for every card, those in folded teams too. */
export function tidied(placements: readonly Placement[]): (Point & { id: string })[] {
  const leads = new Set(placements.map(({ parent_id }) => parent_id));
  // Teams first, so that single cards fill the gaps beside them.
  const loose = placements
    .map((placement) => ({ ...placement, x: 0, y: 0 }))
    .sort((a, b) => Number(leads.has(b.id)) - Number(leads.has(a.id)));
  const unfolded = layOut(loose.map((placement) => ({ ...placement, collapsed: false })));
  return [...new Map([...unfolded, ...layOut(loose)]).values()].map(({ id, x, y }) => ({ id, x, y }));
}
