import type { Database, Sql, Tx } from "../../infra/database/database.ts";
import { conflict, notFound, tooLarge } from "../../infra/errors.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import type { Events } from "../events/events.ts";
import { checkModelName } from "../workspaces/fields.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

const MAX_CONFIG_BYTES = MIB;

interface Kinds {
  agent: { agent_id: string; model: string };
  config: Record<string, unknown>;
}

/** What clients keep on a workspace and the server never acts on: an agent record, and a free-form config. */
export function createRecords({ db, events, workspaces }: { db: Database; events: Events; workspaces: Workspaces }) {
  async function read<Kind extends keyof Kinds>(sql: Sql, id: string, kind: Kind): Promise<Kinds[Kind] | undefined> {
    await workspaces.require(id, sql);
    const stored = sql.selectFrom("records").select("value").where("workspace_id", "=", id).where("kind", "=", kind);
    const row = await stored.executeTakeFirst();
    return row && JSON.parse(row.value);
  }

  async function write<Kind extends keyof Kinds>(tx: Tx, id: string, kind: Kind, value?: Kinds[Kind]): Promise<void> {
    await tx.sql.deleteFrom("records").where("workspace_id", "=", id).where("kind", "=", kind).execute();
    if (value)
      await tx.sql
        .insertInto("records")
        .values({ workspace_id: id, kind, value: JSON.stringify(value) })
        .execute();
  }

  async function activeAgent({ sql }: Tx, id: string): Promise<Kinds["agent"]> {
    const agent = await read(sql, id, "agent");
    if (!agent) throw notFound("workspace has no active agent");
    return agent;
  }

  async function install(tx: Tx, id: string, model: string): Promise<Kinds["agent"]> {
    checkModelName(model);
    const agent = { agent_id: crypto.randomUUID(), model };
    await write(tx, id, "agent", agent);
    return agent;
  }

  /** Whoever knows the id of an unclaimed workspace may register it. */
  async function shown({ sql }: Tx, id: string): Promise<string | undefined> {
    return (await workspaces.require(id, sql)).unclaimed ? undefined : id;
  }

  return {
    assignAgent: (id: string, model: string) =>
      db.write(async (tx) => {
        if (await read(tx.sql, id, "agent"))
          throw conflict("workspace already has an active agent; replace it with PATCH");
        const agent = await install(tx, id, model);
        await events.emit(tx, "AGENT_ASSIGNED", id, agent);
        return agent;
      }),

    replaceAgent: (id: string, model: string) =>
      db.write(async (tx) => {
        const old_model = (await activeAgent(tx, id)).model;
        const replaced = { ...(await install(tx, id, model)), old_model };
        await events.emit(tx, "AGENT_REPLACED", id, replaced);
        return replaced;
      }),

    removeAgent: (id: string) =>
      db.write(async (tx) => {
        const agent = await activeAgent(tx, id);
        await write(tx, id, "agent");
        await events.emit(tx, "AGENT_REMOVED", id, agent);
        return agent;
      }),

    moveAgent: (from: string, to: string) =>
      db.write(async (tx) => {
        const agent = await activeAgent(tx, from);
        if (await read(tx.sql, to, "agent")) throw conflict("the target workspace already has an active agent");
        await write(tx, from, "agent");
        await write(tx, to, "agent", agent);
        await events.emit(tx, "AGENT_MOVED", from, { ...agent, target_workspace_id: await shown(tx, to) });
        await events.emit(tx, "AGENT_MOVED", to, { ...agent, source_workspace_id: await shown(tx, from) });
        return agent;
      }),

    config: async (id: string): Promise<Kinds["config"]> => (await read(db.read, id, "config")) ?? {},

    mergeConfig: (id: string, keys: Kinds["config"]): Promise<void> =>
      db.write(async (tx) => {
        const merged = { ...(await read(tx.sql, id, "config")), ...keys };
        if (Buffer.byteLength(JSON.stringify(merged)) > MAX_CONFIG_BYTES) {
          throw tooLarge(`a workspace's config may grow to ${describeSize(MAX_CONFIG_BYTES)}`);
        }
        await write(tx, id, "config", merged);
      }),
  };
}

export type Records = ReturnType<typeof createRecords>;
