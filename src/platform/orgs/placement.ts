import { arrangeTeam, CARD, type Point, type Size, TEAM } from "../../protocol/layout.ts";

const ROOT_GAP = 60;
const OPEN: Size = { width: Number.POSITIVE_INFINITY, height: Number.POSITIVE_INFINITY };

/** A workspace on the canvas. One that exists has a position. */
export interface Box {
  position?: Point;
  /** Where a new root would like to be. */
  wish?: Point;
  members: Box[];
}

type Frame = Point & Size;

/** A box that has a position, as it was and as it is with its new members. */
interface Placed {
  box: Box;
  before: Frame;
  after: Frame;
}

/**
 * Gives every new box a position. A root gets its wish if the spot is free, and otherwise goes below the rest.
 * A box that has a position keeps it, unless a team has no other way to grow: then it moves down.
 */
export function placeChart(roots: Box[]): void {
  const { taken, waiting } = grow(roots, OPEN);
  const homeless = waiting.filter(({ box, size }) => {
    const frame = box.wish && { ...box.wish, ...size };
    if (!frame || taken.some((other) => overlap(frame, other))) return true;
    box.position = box.wish;
    taken.push(frame);
    return false;
  });
  const left = taken.reduce((least, frame) => Math.min(least, frame.x), taken[0]?.x ?? 0);
  const corner = { x: left, y: taken.length > 0 ? bottomOf(taken) + ROOT_GAP : 0 };
  settle(homeless, arrangeFrom(corner, homeless));
}

/** Puts the new members below the present ones, or beside them if only that fits `room`. Gives the team's size. */
function placeTeam({ members }: Box, room: Size): Size {
  const { taken, waiting } = grow(members, room);
  const { width, height } = sizeAround(taken);
  const below = arrangeFrom({ x: TEAM.padding, y: Math.max(TEAM.header, height - TEAM.padding + TEAM.gap) }, waiting);
  const beside = arrangeFrom({ x: width - TEAM.padding + TEAM.gap, y: TEAM.header }, waiting);
  const fits = (frames: Frame[]): boolean => {
    const size = sizeAround([...taken, ...frames]);
    return size.width <= room.width && size.height <= room.height;
  };
  const chosen = !fits(below) && fits(beside) ? beside : below;
  settle(waiting, chosen);
  return sizeAround([...taken, ...chosen]);
}

/** Places whatever is new inside these siblings, and moves apart those that then collide. */
function grow(boxes: Box[], room: Size): { taken: Frame[]; waiting: { box: Box; size: Size }[] } {
  const placed = boxes.flatMap((box): Placed[] => {
    const before = frameOf(box);
    return before ? [{ box, before, after: before }] : [];
  });
  for (const one of placed) {
    if (!one.box.members.some(isOrHoldsNew)) continue;
    one.after = { ...one.before, ...placeTeam(one.box, roomFor(one.before, placed, room)) };
  }
  makeWay(placed);
  const waiting = boxes.filter((box) => !box.position).map((box) => ({ box, size: placeTeam(box, OPEN) }));
  return { taken: placed.map(({ after }) => after), waiting };
}

/** How large a frame can become before it meets a sibling, or makes its own team outgrow `outer`. */
function roomFor(frame: Frame, siblings: Placed[], outer: Size): Size {
  const room = { width: outer.width - TEAM.padding - frame.x, height: outer.height - TEAM.padding - frame.y };
  for (const { after: other } of siblings) {
    if (overlap(frame, other)) continue;
    if (overlap({ ...frame, width: OPEN.width }, other)) room.width = Math.min(room.width, other.x - frame.x);
    if (overlap({ ...frame, height: OPEN.height }, other)) room.height = Math.min(room.height, other.y - frame.y);
  }
  return room;
}

/** Of two that collide, the lower moves down. Those that were left overlapping by hand stay so. */
function makeWay(placed: Placed[]): void {
  const [above, changed]: [Placed[], Placed[]] = [[], []];
  for (const one of placed.toSorted((a, b) => a.before.y - b.before.y)) {
    const inTheWay = (): Placed | undefined =>
      (one.after === one.before ? changed : above).find(
        (other) => overlap(one.after, other.after) && !overlap(one.before, other.before),
      );
    for (let other = inTheWay(); other; other = inTheWay()) {
      one.box.position = { x: one.after.x, y: other.after.y + other.after.height + TEAM.gap };
      one.after = { ...one.after, ...one.box.position };
    }
    above.push(one);
    if (one.after !== one.before) changed.push(one);
  }
}

function isOrHoldsNew(box: Box): boolean {
  return !box.position || box.members.some(isOrHoldsNew);
}

function frameOf({ position, members }: Box): Frame | undefined {
  return position && { ...position, ...sizeAround(members.flatMap((member) => frameOf(member) ?? [])) };
}

function sizeAround(frames: Frame[]): Size {
  const right = frames.reduce((most, frame) => Math.max(most, frame.x + frame.width), Number.NEGATIVE_INFINITY);
  return {
    width: Math.max(CARD.width, right + TEAM.padding),
    height: Math.max(CARD.height, bottomOf(frames) + TEAM.padding),
  };
}

function arrangeFrom(corner: Point, waiting: { size: Size }[]): Frame[] {
  const { positions } = arrangeTeam(waiting.map(({ size }) => size));
  return waiting.map(({ size }, index) => {
    const { x, y } = positions[index] as Point;
    return { x: corner.x + x - TEAM.padding, y: corner.y + y - TEAM.header, ...size };
  });
}

function settle(waiting: { box: Box }[], frames: Frame[]): void {
  for (const [index, { box }] of waiting.entries()) {
    const { x, y } = frames[index] as Frame;
    box.position = { x, y };
  }
}

function bottomOf(frames: Frame[]): number {
  return frames.reduce((most, frame) => Math.max(most, frame.y + frame.height), Number.NEGATIVE_INFINITY);
}

function overlap(a: Frame, b: Frame): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}
