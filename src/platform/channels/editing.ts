import type { Sql } from "../../infra/database/database.ts";
import { badRequest, conflict, forbidden, notFound } from "../../infra/errors.ts";
import type { ChangeChannel, ChannelConfig, CreateChannel } from "../../protocol/channel.ts";
import type { Principal } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { ChannelAdapters } from "../orgs/channels.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { checked, merged, problemWith } from "./config.ts";
import type { Platform, Registry } from "./registry.ts";
import type { OpenChannel } from "./row.ts";
import { type ChannelStore, type Settings, settingsOf } from "./store.ts";

export interface Editing extends ChannelAdapters {
  list(workspaceId: string): Promise<OpenChannel[]>;
  require(workspaceId: string, id: string, sql?: Sql): Promise<OpenChannel>;
  create(workspaceId: string, request: CreateChannel, by: Principal): Promise<OpenChannel>;
  change(workspaceId: string, id: string, changes: ChangeChannel, by: Principal): Promise<void>;
  remove(workspaceId: string, id: string, by: Principal): Promise<void>;
}

type Deps = Pick<Base, "db"> & { workspaces: Workspaces; registry: Registry; store: ChannelStore };

export function typeIn({ channel_type, type }: Pick<CreateChannel, "channel_type" | "type">): string {
  return (channel_type || type || "").trim().toLowerCase();
}

/** Otherwise an agent could name itself as the one who approves its steps, lift its budget, or hear others' chats. */
function requireAdminFor(platform: Platform, { config, channel_budget = null }: Settings, by: Principal): void {
  if (by.kind === "admin") return;
  if (config.approvals === "true" || channel_budget !== null) {
    throw forbidden("only an admin may add, change or remove a channel with approvals or a budget");
  }
  if (platform.hearsWithoutSecret?.(config, platform.site)) {
    throw forbidden("only an admin may add, change or remove a channel that hears chats by a public key");
  }
}

/** Otherwise an agent could read and write every chat of a bot that it was given for one. */
function requireOwnSecrets({ platform, config }: OpenChannel, given: ChannelConfig, by: Principal): void {
  const after = merged(platform, given, config);
  const keepsSecret = !Bun.deepEquals(after, merged(platform, given, {}));
  if (by.kind !== "admin" && keepsSecret && !Bun.deepEquals(after, config)) {
    throw forbidden("only an admin may change a channel's config without giving all its secrets again");
  }
}

export function createEditing({ db, workspaces, registry, store }: Deps): Editing {
  const require: Editing["require"] = async (workspace_id, id, sql) => {
    await workspaces.require(workspace_id, sql);
    const [channel] = await store.find({ workspace_id, id: id.toLowerCase() }, sql);
    if (!channel) throw notFound("channel not found");
    return channel;
  };

  return {
    require,

    async list(workspace_id) {
      await workspaces.require(workspace_id);
      return store.find({ workspace_id });
    },

    create: (workspace_id, { config = {}, allowed_users = [], enabled = true, channel_budget, ...named }, by) =>
      db.write(async (tx) => {
        await workspaces.require(workspace_id, tx.sql);
        const platform = registry.require(typeIn(named));
        const settings = { config: checked(platform, config), allowed_users, enabled, channel_budget };
        requireAdminFor(platform, settings, by);
        if ((await store.find({ workspace_id, channel_type: platform.type }, tx.sql)).length > 0) {
          throw conflict(`this workspace already has a ${platform.type} channel; change that one`);
        }
        return require(workspace_id, await store.save(tx, workspace_id, platform, settings), tx.sql);
      }),

    change: (workspaceId, id, { config, ...changes }, by) =>
      db.write(async (tx) => {
        const channel = await require(workspaceId, id, tx.sql);
        const before = settingsOf(channel);
        requireAdminFor(channel.platform, before, by);
        const after = { ...before, ...changes };
        if (config) after.config = checked(channel.platform, config, channel.config);
        requireAdminFor(channel.platform, after, by);
        if (config) requireOwnSecrets(channel, config, by);
        await store.save(tx, workspaceId, channel.platform, after);
      }),

    remove: (workspaceId, id, by) =>
      db.write(async (tx) => {
        const channel = await require(workspaceId, id, tx.sql);
        requireAdminFor(channel.platform, settingsOf(channel), by);
        await store.remove(tx, channel);
      }),

    has: (type) => registry.find(type) !== undefined,

    check({ type, config }) {
      const platform = registry.require(type);
      const problem = problemWith(platform, merged(platform, config, {}));
      if (problem) throw badRequest(problem);
    },

    async applyTemplate(tx, workspaceId, { type, config, allowed_users, enabled }) {
      const platform = registry.require(type);
      await store.save(tx, workspaceId, platform, { config: checked(platform, config), allowed_users, enabled });
    },
  };
}
