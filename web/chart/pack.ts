import type { Point, Size } from "../../src/protocol/layout.ts";

/** Three cards in a row just beat two rows. */
const WIDTH_TO_HEIGHT = 2.1;
const TRIES = 24;

interface Packing extends Size {
  points: Point[];
}

/** In rows no wider than `limit`. A box goes below the one before it while their row is tall enough. */
function inRows(sizes: readonly Size[], gap: number, limit: number): Packing {
  const packing: Packing = { points: [], width: 0, height: 0 };
  let column = { x: 0, right: -gap, bottom: Number.POSITIVE_INFINITY };
  let top = 0;
  for (const { width, height } of sizes) {
    let point = { x: column.x, y: column.bottom + gap };
    if (point.y + height > packing.height || point.x + width > limit) {
      if (column.right + gap + width > limit) [top, column.right] = [packing.height + gap, -gap];
      point = { x: column.right + gap, y: top };
    }
    column = { x: point.x, right: Math.max(column.right, point.x + width), bottom: point.y + height };
    packing.points.push(point);
    packing.width = Math.max(packing.width, column.right);
    packing.height = Math.max(packing.height, column.bottom);
  }
  return packing;
}

/** Places boxes in their order, from 0, 0, in the shape that a screen shows largest. */
export function pack(sizes: readonly Size[], gap: number): Point[] {
  const narrowest = sizes.reduce((most, { width }) => Math.max(most, width), 1);
  const oneRow = sizes.reduce((sum, { width }) => sum + width + gap, 0);
  const limitAt = (step: number): number => narrowest * (oneRow / narrowest) ** (step / TRIES);
  // The 150 stands for the lead's own card above its members.
  const span = ({ width, height }: Size): number => Math.max(width / WIDTH_TO_HEIGHT, height + 150);
  const tried = Array.from({ length: TRIES + 1 }, (_, step) => inRows(sizes, gap, limitAt(step)));
  return tried.reduce((best, next) => (span(next) < span(best) ? next : best)).points;
}
