import {
  type API,
  GatewayCloseCodes,
  GatewayDispatchEvents,
  type GatewayDispatchPayload,
  Routes,
} from "@discordjs/core";
import type { SessionInfo } from "@discordjs/ws";
import { ChannelError, type Listener, type Update, type WebhookStatus } from "../adapter.ts";
import { COMMANDS } from "../commands.ts";
import { type Clients, TOKEN_REJECTED } from "./client.ts";
import { holdConnection } from "./connection.ts";
import { deferralOf, readInteraction, readMessage } from "./payloads.ts";

const FINAL: Record<number, string> = {
  [GatewayCloseCodes.AuthenticationFailed]: TOKEN_REJECTED,
  [GatewayCloseCodes.InvalidShard]: "Discord refused the bot's shard",
  [GatewayCloseCodes.ShardingRequired]: "the bot is in too many Discord servers for one connection",
  [GatewayCloseCodes.InvalidAPIVersion]: "Discord no longer serves this version of its gateway",
  [GatewayCloseCodes.InvalidIntents]: "Discord refused the bot's intents",
  [GatewayCloseCodes.DisallowedIntents]: "turn on Message Content Intent under Bot in Discord's Developer Portal",
};

/** The cursor is the session at the last stored message, so that after a restart Discord replays what followed it. */
export async function listenToDiscord(token: string, listener: Listener, clients: Clients): Promise<void> {
  const { signal } = listener;
  const api = clients.bot(token);
  let session: SessionInfo | null = listener.cursor ? JSON.parse(listener.cursor) : null;
  let ready = false;
  let stored = Promise.resolve<WebhookStatus>("ignored");

  /** After a failure nothing more is stored, or the cursor would pass the message that was not. */
  function store(updates: Update[], at: SessionInfo | null): Promise<WebhookStatus> {
    stored = stored.then(() => listener.deliver(updates, JSON.stringify(at)));
    return stored;
  }

  async function onEvent(event: GatewayDispatchPayload, at: SessionInfo | null): Promise<void> {
    if (event.t === GatewayDispatchEvents.Ready || event.t === GatewayDispatchEvents.Resumed) {
      ready = true;
      await store([], at);
      listener.connected();
      // The menu is a nicety: typed commands work without it.
      if (event.t === GatewayDispatchEvents.Ready) await addCommands(api, event.d.application.id).catch(() => {});
    } else if (event.t === GatewayDispatchEvents.MessageCreate) {
      const message = readMessage(event.d);
      if (message) await store([message], at);
    } else if (event.t === GatewayDispatchEvents.InteractionCreate) {
      const update = readInteraction(event.d);
      if (!update || (await store([update], at)) !== "accepted") return;
      const answer = { auth: false, body: { type: deferralOf(update) } };
      // If this comes too late, the reply goes to the channel as a message of its own.
      await clients.open.rest.post(Routes.interactionCallback(event.d.id, event.d.token), answer).catch(() => {});
    }
  }

  while (!signal.aborted) {
    const gateway = await api.gateway.getBot({ signal });
    if (!/^wss?:\/\//.test(gateway.url)) throw new ChannelError("transient", "DISCORD_API_URL names no gateway");
    const { remaining, reset_after } = gateway.session_start_limit;
    // One more would make Discord reset the token.
    if (!session && remaining < 1) throw new ChannelError("rate", "the bot has used up today's sign-ins", reset_after);

    const resumed = session !== null;
    ready = false;
    const ending = await holdConnection({ token, gateway, session, signal, onEvent });
    if (signal.aborted) return;
    const final = FINAL[ending.closeCode ?? 0];
    if (final) throw new ChannelError("fatal", final);
    const resumeRefused = resumed && !ready;
    if (!ending.session && !resumeRefused) {
      throw new ChannelError("transient", `Discord's gateway closed (${ending.closeCode ?? "no session"})`);
    }
    session = ending.session;
  }
}

/** Leaves the application's other commands as they are. */
async function addCommands({ applicationCommands }: API, application: string): Promise<void> {
  const present = await applicationCommands.getGlobalCommands(application);
  for (const [name, description] of Object.entries(COMMANDS)) {
    if (present.some((command) => command.name === name)) continue;
    await applicationCommands.createGlobalCommand(application, { name, description });
  }
}
