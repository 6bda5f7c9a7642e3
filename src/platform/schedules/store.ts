import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { CreateSchedule } from "../../protocol/schedule.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { NOT_WAITING, nextRunAt, type ScheduleRow } from "./row.ts";

const MAX_SCHEDULES = 500;
const MAX_NAME = 200;
const MAX_PROMPT = 100_000;

export type TemplateSchedule = Required<CreateSchedule>;

/** What a workspace's schedules are. A `sql` is the write's, when the read is part of one. */
export interface ScheduleStore {
  /** Oldest first. */
  list(workspaceId: string): Promise<ScheduleRow[]>;
  /** 404 for one that is unknown or another workspace's. */
  require(workspaceId: string, id: string, sql?: Sql): Promise<ScheduleRow>;
  create(workspaceId: string, fields: CreateSchedule): Promise<ScheduleRow>;
  change(workspaceId: string, id: string, fields: Partial<CreateSchedule>): Promise<void>;
  remove(workspaceId: string, id: string): Promise<void>;
  /** Throws a `Refusal` that names the cause. */
  check(schedule: TemplateSchedule): void;
  /** Adds an org template's schedule, or updates the template's one of that name. */
  applyTemplate(tx: Tx, workspaceId: string, schedule: TemplateSchedule): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock"> & { workspaces: Workspaces; events: Events };

export function createScheduleStore({ db, clock, workspaces, events }: Deps): ScheduleStore {
  const changed = (tx: Tx, workspaceId: string): Promise<void> =>
    events.emit(tx, "LIST_UPDATED", workspaceId, { list: "schedules" });
  const of = (sql: Sql, id: string) => sql.selectFrom("schedules").where("workspace_id", "=", id);

  /** Checks the fields, and gives them as they are stored. */
  function columnsOf(fields: CreateSchedule) {
    const name = fields.name?.trim() ?? "";
    const prompt = fields.prompt.replaceAll("\r", "");
    if (name.length > MAX_NAME) throw badRequest(`name is longer than ${MAX_NAME} characters`);
    if (prompt.trim() === "") throw badRequest("prompt must not be empty");
    if (prompt.length > MAX_PROMPT) throw badRequest(`prompt is longer than ${MAX_PROMPT} characters`);
    const timing = { cron_expr: fields.cron_expr.trim(), timezone: fields.timezone?.trim() || "UTC" };
    const next = nextRunAt(timing, clock.now());
    const state = fields.enabled === false ? { enabled: 0 as const } : { enabled: 1 as const, next_run_at: next };
    return { name, prompt, ...timing, next_run_at: null, ...state, updated_at: timestamp(clock) };
  }
  type Columns = ReturnType<typeof columnsOf>;

  async function requireFreeName(sql: Sql, workspaceId: string, name: string): Promise<void> {
    if (name === "" || !(await of(sql, workspaceId).select("id").where("name", "=", name).executeTakeFirst())) return;
    throw conflict(`this workspace already has a schedule named ${JSON.stringify(name)}`);
  }

  async function insert(tx: Tx, workspace_id: string, columns: Columns, source: ScheduleRow["source"]) {
    const last = of(tx.sql, workspace_id).select("id").limit(1);
    if (await last.offset(MAX_SCHEDULES - 1).executeTakeFirst()) {
      throw conflict(`a workspace may have ${MAX_SCHEDULES} schedules; delete one first`);
    }
    const row = { ...columns, id: crypto.randomUUID(), workspace_id, source, created_at: columns.updated_at };
    await changed(tx, workspace_id);
    return tx.sql.insertInto("schedules").values(row).returningAll().executeTakeFirstOrThrow();
  }

  async function update(tx: Tx, row: ScheduleRow, columns: Columns): Promise<void> {
    // A run that is due and has not started yet would be lost by counting from now.
    const owed = columns.enabled === 1 && row.next_run_at !== null && row.next_run_at <= columns.updated_at;
    const changes = { ...columns, ...(owed ? { next_run_at: row.next_run_at } : NOT_WAITING) };
    await tx.sql.updateTable("schedules").set(changes).where("id", "=", row.id).execute();
    await changed(tx, row.workspace_id);
  }

  const require: ScheduleStore["require"] = async (workspaceId, id, sql = db.read) => {
    await workspaces.require(workspaceId, sql);
    const row = await of(sql, workspaceId).selectAll().where("id", "=", id.toLowerCase()).executeTakeFirst();
    if (!row) throw notFound("schedule not found");
    return row;
  };

  return {
    require,
    check: (schedule) => void columnsOf(schedule),

    async list(workspaceId) {
      await workspaces.require(workspaceId);
      return of(db.read, workspaceId).selectAll().orderBy("seq").execute();
    },

    create(workspaceId, fields) {
      const columns = columnsOf(fields);
      return db.write(async (tx) => {
        await workspaces.require(workspaceId, tx.sql);
        await requireFreeName(tx.sql, workspaceId, columns.name);
        return insert(tx, workspaceId, columns, "runtime");
      });
    },

    change: (workspaceId, id, fields) =>
      db.write(async (tx) => {
        const row = await require(workspaceId, id, tx.sql);
        const columns = columnsOf({ ...row, enabled: row.enabled === 1, ...fields });
        if (columns.name !== row.name) await requireFreeName(tx.sql, workspaceId, columns.name);
        await update(tx, row, columns);
      }),

    remove: (workspaceId, id) =>
      db.write(async (tx) => {
        const row = await require(workspaceId, id, tx.sql);
        await tx.sql.deleteFrom("schedules").where("id", "=", row.id).execute();
        await changed(tx, workspaceId);
      }),

    async applyTemplate(tx, workspaceId, schedule) {
      const columns = columnsOf(schedule);
      const { name, cron_expr, prompt } = columns;
      // One without a name is known again by what it does, and when.
      const identity = name === "" ? { name, cron_expr, prompt } : { name };
      const matching = of(tx.sql, workspaceId).where((row) => row.and(identity));
      const row = await matching.selectAll().executeTakeFirst();
      if (!row) await insert(tx, workspaceId, columns, "template");
      else if (row.source === "template") await update(tx, row, columns);
    },
  };
}
