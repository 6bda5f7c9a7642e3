import { API } from "@discordjs/core";
import { REST, type ResponseLike } from "@discordjs/rest";
import { truncate } from "../../../protocol/values.ts";
import { ChannelError } from "../adapter.ts";
import { reach, waitMs } from "../reach.ts";

const MAX_BOTS = 1000;
const VERSION = "10";

const UNKNOWN_WEBHOOK = 10015;
const INVALID_WEBHOOK_TOKEN = 50027;

export const TOKEN_REJECTED = "Discord rejected bot_token; reset it in the Developer Portal";

/** An interaction is answered through a webhook too, so this is fatal only for a channel's own. */
export class WebhookGone extends ChannelError {
  constructor() {
    super("fatal", "Discord rejected webhook_url: the webhook is deleted, or its token is wrong");
  }
}

export interface Clients {
  /** For webhooks and interactions, whose tokens are in the path. */
  open: API;
  bot(token: string): API;
}

/**
 * A client paces itself by Discord's rate limit headers, and tries once. Refusals are thrown before the library sees
 * them, since its own errors carry the URL.
 */
export function discordClients(apiUrl: string): Clients {
  const bots = new Map<string, API>();

  async function makeRequest(path: string, init: object): Promise<ResponseLike> {
    const response = await reach("Discord", apiUrl + path.slice(`/v${VERSION}`.length), init);
    if (!response.ok) throw await refusalOf(response);
    return response as ResponseLike;
  }
  const options = { api: "", version: VERSION, retries: 0, makeRequest };

  return {
    open: new API(new REST(options)),
    bot(token) {
      if (bots.size >= MAX_BOTS) bots.clear();
      // Sweeping timers would keep a client for ever, and a bot has few routes to sweep.
      const unswept = { ...options, hashSweepInterval: 0, handlerSweepInterval: 0 };
      const api = bots.get(token) ?? new API(new REST(unswept).setToken(token));
      bots.set(token, api);
      return api;
    },
  };
}

async function refusalOf(response: Response): Promise<ChannelError> {
  const { status, headers } = response;
  const body = (await response.json().catch(() => null)) as Record<string, unknown> | null;
  if (status === 429) {
    const wait = waitMs(body?.retry_after ?? headers.get("retry-after"));
    return new ChannelError("rate", "Discord's rate limit is reached", wait);
  }
  if (body?.code === UNKNOWN_WEBHOOK || body?.code === INVALID_WEBHOOK_TOKEN) return new WebhookGone();
  if (status === 401) return new ChannelError("fatal", TOKEN_REJECTED);
  if (status >= 500 || typeof body?.message !== "string") {
    return new ChannelError("transient", `Discord failed to answer (HTTP ${status})`);
  }
  const remedy = status === 403 ? "; let the bot view the channel and send messages in it" : "";
  return new ChannelError("permanent", `Discord: ${truncate(body.message, 200)} (${body.code})${remedy}`);
}
