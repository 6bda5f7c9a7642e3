import { setTimeout as sleep } from "node:timers/promises";
import { ButtonStyle, ComponentType, MessageFlags, type RESTPostAPIChannelMessageJSONBody } from "@discordjs/core";
import { truncate } from "../../../protocol/values.ts";
import { type Adapter, ChannelError, type Piece, type Site } from "../adapter.ts";
import { approvalButtons } from "../buttons.ts";
import { type Clients, WebhookGone } from "./client.ts";
import { webhookIn } from "./config.ts";
import { DISCORD_MARKDOWN } from "./markdown.ts";

/** A quick reply can overtake the deferral, before which Discord does not know the interaction's token. */
const PAUSES_MS = [0, 100, 400, 1000];

const NO_PINGS = { allowed_mentions: { parse: [] } };

export function discordSender({ open, bot }: Clients, site: Site): Adapter["send"] {
  function answer(route: Record<string, string>, piece: Piece, signal: AbortSignal): Promise<unknown> {
    const { application = "", token = "", text: pressed = "" } = route;
    const { interactions } = open;
    const message = { content: piece.text, ...NO_PINGS };
    if (piece.outcome === "settled") {
      const outcome = `\n\n${truncate(piece.text, 200)}`;
      const content = truncate(pressed, DISCORD_MARKDOWN.limit - outcome.length) + outcome;
      return interactions.editReply(application, token, { ...message, content, components: [] }, undefined, { signal });
    }
    if (!piece.outcome && piece.index === 0) {
      return interactions.editReply(application, token, message, undefined, { signal });
    }
    const flags = piece.outcome ? MessageFlags.Ephemeral : undefined;
    return interactions.followUp(application, token, { ...message, flags }, { signal });
  }

  /** False once the interaction's 15 minutes are over. */
  async function answered(route: Record<string, string>, piece: Piece, signal: AbortSignal): Promise<boolean> {
    for (const pause of piece.index === 0 ? PAUSES_MS : [0]) {
      await sleep(pause, undefined, { signal });
      try {
        await answer(route, piece, signal);
        return true;
      } catch (error) {
        if (!(error instanceof WebhookGone)) throw error;
      }
    }
    return false;
  }

  return async ({ bot_token, webhook_url = "" }, { chatId, route }, piece, signal) => {
    if (route && (await answered(route, piece, signal))) return;
    const message = { content: piece.text, ...NO_PINGS };
    if (bot_token && chatId) {
      const once = { nonce: piece.nonce, enforce_nonce: true };
      await bot(bot_token).channels.createMessage(
        chatId,
        { ...message, ...once, components: rowsOf(piece) },
        { signal },
      );
      return;
    }
    // The webhook may post to another channel than the one that asked.
    const webhook = route ? undefined : webhookIn(webhook_url, site);
    if (!webhook) throw new ChannelError("permanent", "the command has expired, and a later reply needs bot_token");
    // Without `wait`, Discord answers 204 even for a message that it does not save.
    const options = { wait: true, thread_id: webhook.thread } as const;
    await open.webhooks.execute(webhook.id, webhook.token, { ...message, ...options }, { signal });
  };
}

function rowsOf({ approvalId }: Piece): RESTPostAPIChannelMessageJSONBody["components"] {
  if (!approvalId) return undefined;
  return [
    {
      type: ComponentType.ActionRow,
      components: approvalButtons(approvalId).map(({ label, value, approves }) => ({
        type: ComponentType.Button,
        style: approves ? ButtonStyle.Success : ButtonStyle.Danger,
        custom_id: value,
        label,
      })),
    },
  ];
}
