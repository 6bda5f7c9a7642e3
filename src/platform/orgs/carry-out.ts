import type { Tx } from "../../infra/database/database.ts";
import { conflict, Refusal, unavailable } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import { inShortWrites } from "../bundles/pacing.ts";
import type { Events } from "../events/events.ts";
import type { Memories } from "../memory/memories.ts";
import type { Schedules } from "../schedules/schedules.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { ChannelAdapters } from "./channels.ts";
import { type Origin, rememberOrigin } from "./origins.ts";
import type { Plan, Step } from "./plan.ts";
import { skipSchedule } from "./schedules.ts";
import type { Warnings } from "./warnings.ts";

const UNFINISHED = "the import is unfinished, and importing again adds the rest";

export interface CarryOutDeps extends Pick<Base, "db" | "cluster" | "stopping"> {
  events: Events;
  workspaces: Workspaces;
  memories: Memories;
  schedules: Schedules;
  /** Without it, every channel is skipped as an `unknown adapter`. */
  channels?: ChannelAdapters;
}

/**
 * Writes a plan whose input has all been checked, parents first, in many short writes. Each workspace arrives whole,
 * so an import that is cut off is finished by the next one.
 */
export async function carryOut(
  { db, cluster, stopping, events, workspaces, memories, schedules, channels }: CarryOutDeps,
  { steps, moves }: Plan,
  { origin, warnings }: { origin: Omit<Origin, "names"> | undefined; warnings: Warnings },
): Promise<void> {
  /** From a planned id to that of the workspace which another server's import has made since the plan. */
  const twins = new Map<string | null, string>();

  async function yieldToTwin({ sql }: Tx, { entry, box }: Step): Promise<void> {
    entry.parent_id = twins.get(entry.parent_id) ?? entry.parent_id;
    const { id, name, parent_id } = entry;
    const team = sql.selectFrom("workspaces").where("parent_id", parent_id ? "=" : "is", parent_id);
    const named = team.select(["id", "tier"]).where("name", "=", name).where("status", "!=", "removed");
    const twin = (box || twins.has(id)) && (await named.orderBy("seq").executeTakeFirst());
    if (!twin) return;
    twins.set(id, twin.id);
    Object.assign(entry, twin, { skipped: true });
  }

  async function take(tx: Tx, step: Step): Promise<void> {
    if (stopping.aborted) throw unavailable(`the server is stopping; ${UNFINISHED}`);
    if (cluster.shared) await yieldToTwin(tx, step);
    const { node, entry, box } = step;
    const { id, parent_id } = entry;
    if (box && !entry.skipped) {
      await workspaces.insert(tx, { ...node.workspace, id, parent_id, ...box.position });
      if (node.memories.length > 0) await memories.seed(tx, id, node.memories);
    } else await workspaces.require(id, tx.sql);
    if (origin) await rememberOrigin(tx, id, { ...origin, names: node.names });
    for (const channel of node.channels) await channels?.applyTemplate(tx, id, channel);
    for (const one of node.schedules) {
      await schedules.applyTemplate(tx, id, one.schedule).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
        skipSchedule(one, error.message, warnings);
      });
    }
  }

  await inShortWrites(db, moves, async (tx, { row, to }) => {
    await workspaces.set(tx, row.id, to);
    await events.emit(tx, "WORKSPACE_UPDATED", row.id, to);
  });
  await inShortWrites(db, steps, (tx, step) =>
    take(tx, step).catch((error) => {
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      throw conflict(`the chart changed around ${JSON.stringify(step.entry.name)} (${error.message}); ${UNFINISHED}`);
    }),
  );
}
