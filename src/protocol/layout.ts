/** Canvas geometry, shared so that the positions an import stores fit the cards that the canvas draws. */
export const CARD = { width: 260, height: 124 } as const;

/** A lead's members start below its own card, `padding` inside its frame and `gap` apart. */
export const TEAM = { padding: 20, gap: 20, header: CARD.height + 8 } as const;

export interface Size {
  width: number;
  height: number;
}

export interface Point {
  x: number;
  y: number;
}

/** Places boxes in rows without overlap; gives each one's position inside the lead, and the lead's size. */
export function arrangeTeam(members: readonly Size[]): { positions: Point[]; size: Size } {
  if (members.length === 0) return { positions: [], size: CARD };
  const columns = members.length <= 3 ? members.length : Math.ceil(Math.sqrt(members.length));
  const positions: Point[] = [];
  let x: number = TEAM.padding;
  let y: number = TEAM.header;
  let right = 0;
  let bottom = 0;
  for (const [index, member] of members.entries()) {
    if (index > 0 && index % columns === 0) {
      x = TEAM.padding;
      y = bottom + TEAM.gap;
    }
    positions.push({ x, y });
    right = Math.max(right, x + member.width);
    bottom = Math.max(bottom, y + member.height);
    x += member.width + TEAM.gap;
  }
  return { positions, size: { width: right + TEAM.padding, height: bottom + TEAM.padding } };
}
