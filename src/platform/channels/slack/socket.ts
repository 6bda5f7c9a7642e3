import { SocketModeClient } from "@slack/socket-mode";
import { WebClient } from "@slack/web-api";
import type { ChannelConfig } from "../../../protocol/channel.ts";
import { isObject } from "../../../protocol/values.ts";
import { tryJson } from "../../../protocol/wire.ts";
import { ChannelError, type Listener } from "../adapter.ts";
import { clientOptions, failureOf } from "./client.ts";
import { type EventPayload, readPayload } from "./payloads.ts";

// The library takes its WebSocket from Bun's own `undici`, and only the global one goes through a proxy.
require("undici").WebSocket = WebSocket;

export interface SocketOptions {
  apiUrl: string;
  /** How long a socket may leave pings unanswered. Three are sent in that time. */
  silenceMs: number;
}

interface Envelope {
  type: string;
  body?: EventPayload;
  ack(): Promise<void>;
}

/** Socket Mode. A socket that Slack retires, or that goes silent, is replaced at once. */
export async function listenToSlack(config: ChannelConfig, listener: Listener, options: SocketOptions): Promise<void> {
  while (!listener.signal.aborted) {
    // The app token outlives the bot's: without this, an uninstalled app would seem to listen.
    if (config.bot_token) {
      await new WebClient(config.bot_token, clientOptions(options.apiUrl, listener.signal)).auth
        .test()
        .catch((error) => {
          throw failureOf(error, "bot_token");
        });
    }
    await holdSocket(config.app_token ?? "", listener, options);
  }
}

/** Resolves when another socket is to follow at once, or the listener is stopped. */
async function holdSocket(appToken: string, listener: Listener, { apiUrl, silenceMs }: SocketOptions): Promise<void> {
  if (listener.signal.aborted) return;
  const { promise: ended, resolve: replace, reject: fail } = Promise.withResolvers<void>();
  const stop = (): void => replace();
  const { logger, ...web } = clientOptions(apiUrl, listener.signal);
  // Its own reconnection throws where nothing can catch it.
  const client = new SocketModeClient({
    appToken,
    logger,
    clientOptions: web,
    autoReconnectEnabled: false,
    clientPingTimeout: silenceMs,
  });
  let socket: Bun.WebSocket | undefined;
  let watchdog: NodeJS.Timeout | undefined;

  client.on("connecting", () => {
    watchdog = setTimeout(() => {
      listener.interrupted("Slack's socket went silent");
      replace();
    }, silenceMs);
    // The library opens its socket right after this event, and keeps it private.
    queueMicrotask(() => {
      socket = Reflect.get(client.websocket ?? {}, "websocket");
      socket?.addEventListener("pong", () => watchdog?.refresh());
    });
  });
  client.on("ws_message", (text: unknown) => {
    const reason = disconnectReason(text);
    if (reason === "warning" || reason === "refresh_requested") replace();
    else if (reason === "link_disabled") fail(new ChannelError("transient", "Socket Mode is turned off for this app"));
  });
  client.on("disconnected", () => fail(new ChannelError("transient", "Slack closed the socket")));
  client.on("slack_event", async ({ type, body = {}, ack }: Envelope) => {
    try {
      const updates = readPayload(type, body);
      if (updates.length > 0) await listener.deliver(updates);
      // Slack sends again what is not acknowledged.
      await ack().catch(() => {});
      if (body.event?.type === "tokens_revoked" || body.event?.type === "app_uninstalled") replace();
    } catch (error) {
      fail(error);
    }
  });

  listener.signal.addEventListener("abort", stop);
  client.start().then(listener.connected, (error) => fail(failureOf(error, "app_token")));
  try {
    await ended;
  } finally {
    listener.signal.removeEventListener("abort", stop);
    clearTimeout(watchdog);
    watchdog = undefined;
    const closed = client.disconnect();
    // Under Bun the library cannot reach the TCP connection, which a silent peer would leave open.
    socket?.terminate();
    await closed;
  }
}

function disconnectReason(frame: unknown): unknown {
  const message = tryJson(String(frame));
  return isObject(message) && message.type === "disconnect" ? message.reason : undefined;
}
