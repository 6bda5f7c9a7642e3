import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { ChangeInstruction, CreateInstruction, Instruction } from "../../protocol/instruction.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

const MAX_PER_SCOPE = 200;
const HEADINGS = { global: "Rules for every agent", workspace: "Rules for this workspace" } as const;

/** Lists have the global ones first, then the highest priority, then the oldest. */
export interface Instructions {
  /** The enabled ones that apply, as Markdown; empty without any. */
  resolve(workspaceId: string): Promise<string>;
  /** The enabled ones that apply. */
  applying(workspaceId: string): Promise<Instruction[]>;
  all(): Promise<Instruction[]>;
  /** Gives its id. */
  create(fields: CreateInstruction): Promise<string>;
  change(id: string, fields: ChangeInstruction): Promise<void>;
  remove(id: string): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock"> & { events: Events; workspaces: Workspaces };

export function createInstructions({ db, clock, events, workspaces }: Deps): Instructions {
  const ordered = () =>
    db.read
      .selectFrom("instructions")
      .selectAll()
      .orderBy((row) => row("workspace_id", "is not", null))
      .orderBy("priority", "desc")
      .orderBy("seq");

  const applying: Instructions["applying"] = async (workspaceId) => {
    const rows = ordered().where((row) => row("workspace_id", "is", null).or("workspace_id", "=", workspaceId));
    return (await rows.where("enabled", "=", 1).execute()).map(toInstruction);
  };

  /** `work` gives the row that it changed. */
  const write = (work: (tx: Tx) => Promise<{ id: string } | undefined>): Promise<string> =>
    db.write(async (tx) => {
      const row = await work(tx);
      if (!row) throw notFound("instruction not found");
      await events.emit(tx, "SETTINGS_UPDATED", null, { section: "instructions" });
      return row.id;
    });

  async function targetOf(sql: Sql, { scope, scope_target }: CreateInstruction): Promise<string | null> {
    // Ignoring it would give every agent a rule that was meant for one.
    if (scope === "global" && scope_target) throw badRequest("scope_target is only for the scope workspace");
    if (scope === "global") return null;
    if (!scope_target) throw badRequest("scope_target is required for the scope workspace");
    return (await workspaces.require(workspaceIdFrom(scope_target), sql)).id;
  }

  return {
    applying,

    async all() {
      const removed = db.read.selectFrom("workspaces").select("id").where("status", "=", "removed");
      const rows = ordered().where((row) => row("workspace_id", "is", null).or("workspace_id", "not in", removed));
      return (await rows.execute()).map(toInstruction);
    },

    async resolve(workspaceId) {
      const byScope = Map.groupBy(await applying(workspaceId), ({ scope }) => scope);
      const section = ({ title, content }: Instruction): string =>
        `### ${title.replace(/\s+/g, " ").trim()}\n\n${content.trim()}`;
      return [...byScope].flatMap(([scope, rules]) => [`## ${HEADINGS[scope]}`, ...rules.map(section)]).join("\n\n");
    },

    create: (fields) =>
      write(async ({ sql }) => {
        checkText(fields);
        const workspace_id = await targetOf(sql, fields);
        const peers = sql.selectFrom("instructions").where("workspace_id", workspace_id ? "=" : "is", workspace_id);
        if ((await peers.select("id").execute()).length >= MAX_PER_SCOPE) {
          throw conflict(`there may be ${MAX_PER_SCOPE} global instructions, and as many for each workspace`);
        }
        const { title, content, priority = 0, enabled = true } = fields;
        const now = timestamp(clock);
        const row = { id: crypto.randomUUID(), workspace_id, title, content, priority, enabled: flag(enabled) };
        await sql
          .insertInto("instructions")
          .values({ ...row, created_at: now, updated_at: now })
          .execute();
        return row;
      }),

    async change(id, { enabled, ...fields }) {
      checkText(fields);
      const changes = { ...fields, ...(enabled !== undefined && { enabled: flag(enabled) }) };
      await write(({ sql }) =>
        sql
          .updateTable("instructions")
          .set({ ...changes, updated_at: timestamp(clock) })
          .where("id", "=", id.toLowerCase())
          .returning("id")
          .executeTakeFirst(),
      );
    },

    async remove(id) {
      await write(({ sql }) =>
        sql.deleteFrom("instructions").where("id", "=", id.toLowerCase()).returning("id").executeTakeFirst(),
      );
    },
  };
}

function checkText(fields: ChangeInstruction): void {
  const blank = (["title", "content"] as const).find((field) => fields[field]?.trim() === "");
  if (blank) throw badRequest(`${blank} must not be empty`);
}

function flag(value: boolean): 0 | 1 {
  return value ? 1 : 0;
}

function toInstruction({ seq: _, workspace_id, enabled, ...row }: Selectable<Tables["instructions"]>): Instruction {
  return { ...row, scope: workspace_id ? "workspace" : "global", scope_target: workspace_id, enabled: enabled === 1 };
}
