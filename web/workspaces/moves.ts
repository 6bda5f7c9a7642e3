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

/** Shows the moves at once, and takes back those that the server does not save. Gives the moves that would undo them. */
async function save(moves: Move[]): Promise<Move[]> {
  const before = fleet.get();
  const live = moves.filter(({ id }) => before.has(id));
  const back = ({ id, parent_id }: Move): Move => {
    const was = before.get(id);
    return { id, x: was?.x ?? 0, y: was?.y ?? 0, ...(parent_id !== undefined && { parent_id: was?.parent_id }) };
  };
  const unsaved = new Set(live);
  assume(live);
  try {
    for (const one of live.filter(({ parent_id }) => parent_id !== undefined)) {
      const { id, ...fields } = one;
      await ask(server.workspaces({ id }).patch(fields));
      unsaved.delete(one);
    }
    while (unsaved.size > 0) {
      const positions = [...unsaved].slice(0, MOST_IN_ONE_WRITE);
      await ask(server.canvas.positions.patch({ positions }));
      for (const one of positions) unsaved.delete(one);
    }
  } catch (error) {
    assume([...unsaved].map(back));
    throw error;
  }
  return live.map(back);
}

async function undo(moves: Move[]): Promise<void> {
  const index = undoable.indexOf(moves);
  if (index >= 0) undoable.splice(index, 1);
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
  const back = await save(moves);
  if (undoable.push(back) > MOST_UNDONE) undoable.shift();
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
