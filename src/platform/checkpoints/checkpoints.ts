import { type Static, Type } from "@sinclair/typebox";
import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import { parseExactly } from "../memory/exact-json.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

const MAX_CHECKPOINTS = 10_000;
const MAX_WORKFLOW_CHARACTERS = 64_000_000;

export const SaveCheckpoint = Type.Object({
  workflow_id: Type.String({ minLength: 1, maxLength: 200 }),
  step_name: Type.String({ minLength: 1, maxLength: 200 }),
  step_index: Type.Optional(Type.Integer({ minimum: -1e9, maximum: 1e9 })),
  payload: Type.Optional(Type.Unknown({ description: "Any JSON" })),
});
type SaveCheckpoint = Static<typeof SaveCheckpoint>;

export interface Checkpoint extends Required<SaveCheckpoint> {
  id: string;
  workspace_id: string;
  completed_at: string;
}

/** The steps of its own workflows that an agent has finished, so that it can go on from there after a restart. */
export interface Checkpoints {
  /** Replaces the step of that name, which keeps its id. Gives the id. */
  save(workspaceId: string, step: SaveCheckpoint): Promise<string>;
  latest(workspaceId: string): Promise<Checkpoint>;
  /** Highest `step_index` first. */
  list(workspaceId: string, workflowId: string): Promise<Checkpoint[]>;
  /** Gives how many it deleted. */
  remove(workspaceId: string, workflowId: string): Promise<number>;
}

export type CheckpointDeps = Pick<Base, "db" | "clock"> & { workspaces: Workspaces };

export function createCheckpoints({ db, clock, workspaces }: CheckpointDeps): Checkpoints {
  const of = (sql: Sql, workspaceId: string) => sql.selectFrom("checkpoints").where("workspace_id", "=", workspaceId);
  const deleting = (sql: Sql, columns: { workspace_id: string; workflow_id: string; step_name?: string }) =>
    sql
      .deleteFrom("checkpoints")
      .where((row) => row.and(columns))
      .returning("id")
      .execute();

  async function checkRoom(sql: Sql, workspaceId: string, workflowId: string, characters: number): Promise<void> {
    const all = of(sql, workspaceId);
    const { count } = await all.select(({ fn }) => fn.countAll<number>().as("count")).executeTakeFirstOrThrow();
    if (count >= MAX_CHECKPOINTS) {
      throw conflict(`a workspace may keep ${MAX_CHECKPOINTS} checkpoints; delete those of finished workflows`);
    }
    // A workflow is read back in one answer.
    const { size } = await all
      .select(({ fn }) => fn.sum(fn("length", ["payload"])).as("size"))
      .where("workflow_id", "=", workflowId)
      .executeTakeFirstOrThrow();
    if (Number(size) + characters > MAX_WORKFLOW_CHARACTERS) {
      throw conflict(`the payloads of a workflow may have ${MAX_WORKFLOW_CHARACTERS / 1e6} million characters`);
    }
  }

  return {
    save: (workspace_id, { workflow_id, step_name, step_index = 0, payload = null }) =>
      db.write(async ({ sql }) => {
        if (["latest", ".", ".."].includes(workflow_id)) {
          throw badRequest(`workflow_id must not be "${workflow_id}", which means something else in a path`);
        }
        await workspaces.require(workspace_id, sql);
        const step = { workspace_id, workflow_id, step_name };
        // Stored anew, so that `seq` says which was saved last.
        const id = (await deleting(sql, step))[0]?.id ?? crypto.randomUUID();
        const row = { ...step, id, step_index, payload: JSON.stringify(payload), completed_at: timestamp(clock) };
        await checkRoom(sql, workspace_id, workflow_id, row.payload.length);
        await sql.insertInto("checkpoints").values(row).execute();
        return id;
      }),

    async latest(workspaceId) {
      await workspaces.require(workspaceId);
      const row = await of(db.read, workspaceId).selectAll().orderBy("seq", "desc").limit(1).executeTakeFirst();
      if (!row) throw notFound("this workspace has no checkpoints");
      return toCheckpoint(row);
    },

    async list(workspaceId, workflowId) {
      await workspaces.require(workspaceId);
      const steps = of(db.read, workspaceId).selectAll().where("workflow_id", "=", workflowId);
      return some(await steps.orderBy("step_index", "desc").orderBy("seq", "desc").execute()).map(toCheckpoint);
    },

    remove: (workspace_id, workflow_id) =>
      db.write(async ({ sql }) => {
        await workspaces.require(workspace_id, sql);
        return some(await deleting(sql, { workspace_id, workflow_id })).length;
      }),
  };
}

function some<Row>(steps: Row[]): Row[] {
  if (steps.length === 0) throw notFound("this workflow has no checkpoints");
  return steps;
}

function toCheckpoint({ seq: _, payload, ...row }: Selectable<Tables["checkpoints"]>): Checkpoint {
  return { ...row, payload: parseExactly(payload) };
}
