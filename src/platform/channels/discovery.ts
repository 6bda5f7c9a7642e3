import { badRequest } from "../../infra/errors.ts";
import type { ChatDiscovery, DiscoverChats } from "../../protocol/channel.ts";
import type { Base } from "../base.ts";
import { causeOf, merged } from "./config.ts";
import { typeIn } from "./editing.ts";
import type { Registry } from "./registry.ts";
import type { ChannelStore } from "./store.ts";

const TIMEOUT_MS = 15_000;

type Deps = Pick<Base, "db" | "stopping"> & { registry: Registry; store: ChannelStore };

/** The chats that a bot is in: those its channels have heard from, and those whose updates still wait. */
export function createChatDiscovery({ db, stopping, registry, store }: Deps) {
  return async (request: DiscoverChats): Promise<ChatDiscovery> => {
    const platform = registry.require(typeIn(request));
    const discover = platform.discovers && (await platform.adapter()).discover;
    if (!discover) throw badRequest(`discovery not supported for ${platform.type}`);
    const channels = await store.find({ channel_type: platform.type });
    const own = channels.find(({ workspace_id }) => workspace_id === request.workspace_id?.toLowerCase());
    const token = request.bot_token || request.config?.bot_token;
    const config = merged(platform, token ? { bot_token: token } : {}, own?.config ?? {});
    if (!config.bot_token) throw badRequest("bot_token is required");

    const ofBot = channels.filter((channel) => channel.config.bot_token === config.bot_token);
    const isHeard = ofBot.some(({ enabled, listener_state }) => enabled && listener_state !== "stopped");
    const signal = AbortSignal.any([stopping, AbortSignal.timeout(TIMEOUT_MS)]);
    const found = await Promise.try(discover, config, isHeard, signal).catch((error: unknown) => {
      throw badRequest(causeOf(error, platform, config));
    });

    const chats = new Map(found.chats.map((chat) => [chat.chat_id, chat]));
    for (const { id } of ofBot) {
      const seen = db.read.selectFrom("channel_sightings").select(["chat_id", "name", "type"]);
      for (const chat of await seen.where("channel_id", "=", id).orderBy("seen_at").execute()) {
        if (!chats.has(chat.chat_id)) chats.set(chat.chat_id, chat);
      }
    }
    return { ...found, chats: [...chats.values()] };
  };
}
