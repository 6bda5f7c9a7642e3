import type { Updateable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import type { Vault } from "../../infra/vault.ts";
import type { ChannelConfig } from "../../protocol/channel.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Platform, Registry } from "./registry.ts";
import type { ChannelRow, OpenChannel } from "./row.ts";

type Health = Partial<Pick<ChannelRow, "listener_state" | "listener_error" | "send_failure" | "send_error">>;
type Filter = Partial<Pick<ChannelRow, "id" | "workspace_id" | "channel_type" | "enabled">>;

export interface Settings {
  config: ChannelConfig;
  allowed_users: string[];
  enabled: boolean;
  channel_budget?: number | null;
}

export interface ChannelStore {
  /** Oldest first, and none of a removed workspace. */
  find(filter: Filter, sql?: Sql): Promise<OpenChannel[]>;
  /** Adds the workspace's channel of that type or replaces it, with fresh health. Gives its id. */
  save(tx: Tx, workspaceId: string, platform: Platform, settings: Settings): Promise<string>;
  remove(tx: Tx, channel: Pick<ChannelRow, "id" | "workspace_id">): Promise<void>;
  /** Tells of it only if it is news. */
  report(tx: Tx, id: string, health: Health): Promise<void>;
  count(tx: Tx, channel: ChannelRow, direction: "inbound" | "outbound", username?: string): Promise<void>;
  /** For what else of a channel's must not be readable in the database. */
  seal(channelId: string, value: unknown): string;
  open<T>(channelId: string, sealed: string): T;
  /** `listener` runs once a channel is saved or removed. */
  onChange(listener: () => void): void;
  /** `hook` is part of the write that saves a channel. */
  withinSave(hook: (tx: Tx, saved: OpenChannel, before: OpenChannel | undefined) => Promise<void>): void;
}

export type StoreDeps = Pick<Base, "db" | "clock"> & { vault: Vault; events: Events; registry: Registry };

export function createChannelStore({ db, clock, vault, events, registry }: StoreDeps): ChannelStore {
  const listeners: (() => void)[] = [];
  const hooks: Parameters<ChannelStore["withinSave"]>[0][] = [];
  const seal: ChannelStore["seal"] = (id, value) => vault.seal(JSON.stringify(value), `channel:${id}`);
  const open: ChannelStore["open"] = (id, sealed) => JSON.parse(vault.open(sealed, `channel:${id}`) ?? "{}");
  const update = ({ sql }: Tx, id: string) => sql.updateTable("workspace_channels").where("id", "=", id);

  async function changed(tx: Tx, workspaceId: string, id: string): Promise<void> {
    await events.emit(tx, "CHANNEL_UPDATED", workspaceId, { channel_id: id });
    for (const listener of listeners) tx.afterCommit(listener);
  }

  async function find(filter: Filter, sql = db.read): Promise<OpenChannel[]> {
    const rows = await sql
      .selectFrom("workspace_channels")
      .selectAll()
      .where((row) => row.and(filter))
      .where((row) => {
        const owner = row.selectFrom("workspaces").whereRef("workspaces.id", "=", "workspace_channels.workspace_id");
        return row(owner.select("status"), "!=", "removed");
      })
      .orderBy("seq")
      .execute();
    return rows.flatMap((row) => {
      const platform = registry.find(row.channel_type);
      const config = open<ChannelConfig>(row.id, row.channel_config);
      return platform ? { ...row, platform, config, allowed: JSON.parse(row.allowed_users) } : [];
    });
  }

  return {
    find,
    seal,
    open,
    onChange: (listener) => void listeners.push(listener),
    withinSave: (hook) => void hooks.push(hook),

    async save(tx, workspace_id, { type: channel_type }, { config, allowed_users, enabled, channel_budget }) {
      const [stored] = await find({ workspace_id, channel_type }, tx.sql);
      const id = stored?.id ?? crypto.randomUUID();
      const values = {
        channel_config: seal(id, config),
        allowed_users: JSON.stringify([...new Set(allowed_users.map((user) => user.trim()))].filter(Boolean)),
        enabled: enabled ? 1 : 0,
        channel_budget,
        listener_state: "",
        listener_error: "",
        send_failure: "",
        send_error: "",
        // Always later than before, since a listener restarts when this changes.
        updated_at: timestamp(clock, stored ? Math.max(0, Date.parse(stored.updated_at) + 1 - clock.now()) : 0),
      } satisfies Updateable<Tables["workspace_channels"]>;
      if (stored) {
        await update(tx, id).set(values).execute();
        await tx.sql.updateTable("channel_outbox").set({ due_at: "" }).where("channel_id", "=", id).execute();
      } else {
        const identity = { id, workspace_id, channel_type, created_at: values.updated_at };
        await tx.sql
          .insertInto("workspace_channels")
          .values({ ...identity, ...values })
          .execute();
      }
      for (const saved of await find({ id }, tx.sql)) for (const hook of hooks) await hook(tx, saved, stored);
      await changed(tx, workspace_id, id);
      return id;
    },

    async remove(tx, { id, workspace_id }) {
      await tx.sql.deleteFrom("workspace_channels").where("id", "=", id).execute();
      await changed(tx, workspace_id, id);
    },

    async report(tx, id, health) {
      const row = await update(tx, id)
        .set(health)
        .where((stored) => stored.not(stored.and(health)))
        .returning("workspace_id")
        .executeTakeFirst();
      if (row) await events.emit(tx, "CHANNEL_UPDATED", row.workspace_id, { channel_id: id });
    },

    async count(tx, { id, workspace_id, channel_type }, direction, username) {
      await update(tx, id)
        .set((row) => ({ message_count: row("message_count", "+", 1), last_message_at: timestamp(clock) }))
        .execute();
      await events.emit(tx, "CHANNEL_MESSAGE", workspace_id, { channel_id: id, channel_type, direction, username });
    },
  };
}

export function settingsOf({ config, allowed, enabled, channel_budget }: OpenChannel): Settings {
  return { config, allowed_users: allowed, enabled: enabled === 1, channel_budget };
}
