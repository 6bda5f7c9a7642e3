import type { Point } from "../../src/protocol/layout.ts";
import { ask, server } from "../api/server.ts";
import { toast, toastFailure } from "../design/toast.tsx";
import { assume, fleet } from "./fleet.ts";
import { topsOf } from "./hierarchy.ts";
import { moveNotice } from "./move-notice.ts";

const MOST_UNDONE = 50;
const MOST_IN_ONE_WRITE = 10_000;

/** The chart finds a free place for a card that is stored here. */
export const UNPLACED: Point = { x: 0, y: 0 };

/** Without `parent_id`, the card stays in its team. */
export type Move = Point & { id: string; parent_id?: string | null };

const undoable: Move[][] = [];

/** Where these cards are now. */
function reverseOf(moves: Move[]): Move[] {
  return moves.flatMap(({ id, parent_id }) => {
    const now = fleet.get().get(id);
    return now ? { id, x: now.x, y: now.y, ...(parent_id !== undefined && { parent_id: now.parent_id }) } : [];
  });
}

/** Takes each out of `unsaved` once the server has it. */
async function send(unsaved: Map<string, Move>): Promise<void> {
  for (const { id, ...fields } of unsaved.values()) {
    if (fields.parent_id === undefined) continue;
    await ask(server.workspaces({ id }).patch(fields));
    unsaved.delete(id);
  }
  while (unsaved.size > 0) {
    const positions = [...unsaved.values()].slice(0, MOST_IN_ONE_WRITE);
    await ask(server.canvas.positions.patch({ positions }));
    for (const { id } of positions) unsaved.delete(id);
  }
}

let sending: Promise<unknown> = Promise.resolve();

/** Shows the moves at once, sends them after all earlier ones, and takes back those that the server does not save. */
async function save(moves: Move[]): Promise<void> {
  const back = reverseOf(moves);
  const unsaved = new Map(moves.filter(({ id }) => fleet.get().has(id)).map((one) => [one.id, one]));
  const sent = sending.then(() => send(unsaved));
  sending = sent.catch(() => assume(back.filter(({ id }) => unsaved.has(id))));
  assume(moves);
  await sent;
}

function forget(moves: Move[]): void {
  if (undoable.includes(moves)) undoable.splice(undoable.indexOf(moves), 1);
}

async function undo(moves: Move[]): Promise<void> {
  forget(moves);
  await save(moves);
  toast("Undone.");
}

export function undoLastMove(): void {
  const last = undoable.at(-1);
  if (last) undo(last).catch((error: unknown) => toastFailure("Undo failed", error));
  else toast("There is no move to undo.");
}

/** A change of team, or a `notice`, is announced with Undo. Throws the server's refusal. */
export async function move(moves: Move[], notice?: string): Promise<void> {
  if (moves.length === 0) return;
  const before = fleet.get();
  const back = reverseOf(moves);
  if (undoable.push(back) > MOST_UNDONE) undoable.shift();
  await save(moves).catch((error: unknown) => {
    forget(back);
    throw error;
  });
  const transferred = moves.filter(({ parent_id }) => parent_id !== undefined).map(({ id }) => id);
  const text = transferred.length > 0 ? moveNotice(before, fleet.get(), transferred) : notice;
  if (text) toast(text, { label: "Undo", run: () => undo(back) });
}

export function tryMove(moves: Move[], notice?: string): void {
  move(moves, notice).catch((error: unknown) => toastFailure("The move was not saved", error));
}

/** Moves each up one level, beside its lead. */
export function extract(ids: readonly string[]): void {
  const all = fleet.get();
  const moves = topsOf(all, ids).flatMap(({ id, parent_id }) => {
    const lead = all.get(parent_id ?? "");
    return lead ? [{ id, parent_id: lead.parent_id, ...UNPLACED }] : [];
  });
  tryMove(moves);
}

export function fold(id: string, collapsed: boolean): void {
  assume([{ id, collapsed }]);
  ask(server.workspaces({ id }).patch({ collapsed })).catch((error: unknown) => {
    assume([{ id, collapsed: !collapsed }]);
    toastFailure("The change was not saved", error);
  });
}
