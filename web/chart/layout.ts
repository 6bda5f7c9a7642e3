import { arrangeTeam, CARD, type Point, type Size, TEAM } from "../../src/protocol/layout.ts";
import type { Placement } from "../workspaces/fleet.ts";

export type Rect = Point & Size;

/** A visible card. `x` and `y` are relative to its lead, and `origin` is the same corner on the canvas. */
export interface Box extends Rect {
  id: string;
  parentId: string | null;
  origin: Point;
  descendants: number;
}

/** A card in the hand: it goes where it is held, and pushes nothing aside until it is let go. */
export type Held = Point & { id: string };

type Branch = Rect & { id: string; descendants: number; members: Branch[] };

export function overlap(a: Rect, b: Rect): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

export function insideTeam({ x, y }: Point): Point {
  return { x: Math.max(x, TEAM.padding), y: Math.max(y, TEAM.header) };
}

/** Moves boxes right or down, whichever is shorter, until none covers another. */
function separate(boxes: Rect[]): void {
  const settled: Rect[] = [];
  for (const box of boxes.toSorted((a, b) => a.x + a.y - (b.x + b.y))) {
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
export function layOut(placements: readonly Placement[], held: Held | null = null): Map<string, Box> {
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
    const slots = arrangeTeam(members).positions;
    for (const [index, member] of members.entries()) {
      const slot = slots[index];
      if (slot && member.x === 0 && member.y === 0) {
        Object.assign(member, leadId ? slot : { x: slot.x - TEAM.padding, y: slot.y - TEAM.header });
      } else if (leadId) Object.assign(member, insideTeam(member));
    }
    separate(members);
    const inHand = members.find(({ id }) => id === held?.id);
    if (inHand && held) Object.assign(inHand, leadId ? insideTeam(held) : held);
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
