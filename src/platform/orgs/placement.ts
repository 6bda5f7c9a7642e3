import { arrangeTeam, CARD, type Point, type Size, TEAM } from "../../protocol/layout.ts";

const ROOT_GAP = 60;

/** A workspace on the canvas. One that exists has a position, and keeps it. */
export interface Box {
  position?: Point;
  /** Where a new root would like to be. */
  wish?: Point;
  members: Box[];
}

type Frame = Point & Size;

/** Gives every new box a position. A root gets its wish if the spot is free, and otherwise goes below the rest. */
export function placeChart(roots: Box[]): void {
  const { taken, waiting } = measure(roots);
  const homeless = waiting.filter(({ box, size }) => {
    const frame = box.wish && { ...box.wish, ...size };
    if (!frame || taken.some((other) => overlap(frame, other))) return true;
    box.position = box.wish;
    taken.push(frame);
    return false;
  });
  const left = taken.reduce((least, frame) => Math.min(least, frame.x), taken[0]?.x ?? 0);
  arrangeFrom({ x: left, y: taken.length > 0 ? bottomOf(taken) + ROOT_GAP : 0 }, homeless);
}

/** Places the new members below the present ones, and gives the size of the whole team. */
function placeTeam({ members }: Box): Size {
  if (members.length === 0) return CARD;
  const { taken, waiting } = measure(members);
  const top = Math.max(TEAM.header, bottomOf(taken) + TEAM.gap);
  const frames = [...taken, ...arrangeFrom({ x: TEAM.padding, y: top }, waiting)];
  const right = frames.reduce((most, frame) => Math.max(most, frame.x + frame.width), 0);
  return { width: right + TEAM.padding, height: bottomOf(frames) + TEAM.padding };
}

function measure(boxes: Box[]): { taken: Frame[]; waiting: { box: Box; size: Size }[] } {
  const sized = boxes.map((box) => ({ box, size: placeTeam(box) }));
  return {
    taken: sized.flatMap(({ box, size }) => (box.position ? [{ ...box.position, ...size }] : [])),
    waiting: sized.filter(({ box }) => !box.position),
  };
}

function arrangeFrom(corner: Point, waiting: { box: Box; size: Size }[]): Frame[] {
  const { positions } = arrangeTeam(waiting.map(({ size }) => size));
  return waiting.map(({ box, size }, index) => {
    const { x, y } = positions[index] as Point;
    box.position = { x: corner.x + x - TEAM.padding, y: corner.y + y - TEAM.header };
    return { ...box.position, ...size };
  });
}

function bottomOf(frames: Frame[]): number {
  return frames.reduce((most, frame) => Math.max(most, frame.y + frame.height), Number.NEGATIVE_INFINITY);
}

function overlap(a: Frame, b: Frame): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}
