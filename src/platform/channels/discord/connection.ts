import { setImmediate } from "node:timers/promises";
import { type APIGatewayBotInfo, type GatewayDispatchPayload, GatewayIntentBits } from "@discordjs/core";
import {
  DefaultWebSocketManagerOptions,
  type SessionInfo,
  WebSocketShard,
  type WebSocketShardDestroyOptions,
  WebSocketShardDestroyRecovery,
  WebSocketShardEvents,
} from "@discordjs/ws";

const INTENTS = GatewayIntentBits.GuildMessages | GatewayIntentBits.DirectMessages | GatewayIntentBits.MessageContent;

interface ConnectionOptions {
  token: string;
  gateway: APIGatewayBotInfo;
  /** The one to resume. */
  session: SessionInfo | null;
  signal: AbortSignal;
  /** `session` stands at this event. A rejection ends the connection. */
  onEvent(event: GatewayDispatchPayload, session: SessionInfo | null): Promise<void>;
}

export interface Ending {
  closeCode?: number;
  /** To resume at once: Discord asked for a new connection, or stopped acknowledging heartbeats. */
  session: SessionInfo | null;
}

/**
 * One connection to the gateway, from Hello to its end. Left to itself the library reconnects twice a second, cannot
 * be stopped between two tries, and waits for ever for a silent socket to close.
 */
export async function holdConnection(options: ConnectionOptions): Promise<Ending> {
  const { token, gateway, signal, onEvent } = options;
  let { session } = options;
  let resumable = true;
  const { promise: ended, resolve: end, reject: fail } = Promise.withResolvers<number | undefined>();
  const stop = (): void => end(undefined);

  class Shard extends WebSocketShard {
    override async destroy({ code, recover }: WebSocketShardDestroyOptions = {}): Promise<void> {
      if (recover !== WebSocketShardDestroyRecovery.Resume) resumable = false;
      end(code);
    }

    /** Without a close frame, Discord keeps the session for a resume. */
    async drop(): Promise<void> {
      (Reflect.get(this, "connection") as Bun.WebSocket | null)?.terminate();
      await super.destroy();
    }
  }

  const shard = new Shard(
    {
      options: {
        ...DefaultWebSocketManagerOptions,
        token,
        intents: INTENTS,
        gatewayInformation: gateway,
        shardCount: 1,
      },
      retrieveSessionInfo: () => session,
      updateSessionInfo(_, next) {
        session = next ?? session;
      },
      waitForIdentify: async () => {},
    },
    0,
  );
  shard.on(WebSocketShardEvents.Dispatch, (event) => {
    onEvent(event, session && { ...session, sequence: event.s }).catch(fail);
  });
  // Each error is followed by `destroy`, with the close code that tells more.
  shard.on(WebSocketShardEvents.Error, () => {});
  shard.connect().catch(() => {});

  signal.addEventListener("abort", stop);
  if (signal.aborted) stop();
  try {
    const closeCode = await ended;
    return { closeCode, session: resumable && closeCode === undefined ? session : null };
  } finally {
    signal.removeEventListener("abort", stop);
    // The library may be between two steps, about to open its socket or to start a timer.
    await setImmediate();
    await shard.drop();
  }
}
