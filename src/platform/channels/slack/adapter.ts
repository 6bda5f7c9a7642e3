import { createHmac } from "node:crypto";
import { type KnownBlock, WebClient } from "@slack/web-api";
import { sameSecret } from "../../../infra/digest.ts";
import { type Adapter, type Address, ChannelError, type Piece, type Site, type Webhook } from "../adapter.ts";
import { approvalButtons } from "../buttons.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { isRecent } from "../recent.ts";
import { clientOptions, failureOf, postToHook } from "./client.ts";
import { isSlackHook } from "./hook-url.ts";
import { MRKDWN } from "./mrkdwn.ts";
import { type EventPayload, readPayload } from "./payloads.ts";
import { listenToSlack } from "./socket.ts";

const SILENCE_MS = 15_000;

export function createSlack(site: Site): Adapter {
  const { apiUrl, clock } = site;

  async function answerPress({ route = {} }: Address, { text, outcome }: Piece, signal: AbortSignal): Promise<void> {
    const { responseUrl = "" } = route;
    // Whoever knows the signing secret can name any address.
    if (!isSlackHook(responseUrl, site)) throw new ChannelError("permanent", "a button's response URL is not Slack's");
    const message =
      outcome === "settled"
        ? { replace_original: true, text: `${route.text}\n\n${text}` }
        : { replace_original: false, response_type: "ephemeral", text };
    await postToHook(responseUrl, message, signal).catch((error) => {
      // It lasts 30 minutes, and is no credential of the channel's.
      throw error.failure === "fatal" ? new ChannelError("permanent", "a button's response URL has expired") : error;
    });
  }

  return {
    render: (markdown) => splitMarkdown(markdown, MRKDWN),

    async send({ bot_token, webhook_url = "", username, icon_emoji }, to, piece, signal) {
      if (piece.outcome) return answerPress(to, piece, signal);
      const message = { text: piece.text, blocks: blocksOf(piece), thread_ts: to.route?.thread };
      if (!bot_token || !to.chatId) return postToHook(webhook_url, message, signal);
      const look = { username, icon_emoji, unfurl_links: false, unfurl_media: false };
      await new WebClient(bot_token, clientOptions(apiUrl, signal))
        .apiCall("chat.postMessage", { channel: to.chatId, ...message, ...look })
        .catch((error) => {
          throw failureOf(error, "bot_token");
        });
    },

    verify({ signing_secret }, { headers, body }) {
      const seconds = headers.get("x-slack-request-timestamp") ?? "";
      if (!signing_secret || !isRecent(seconds, clock)) return false;
      const digest = createHmac("sha256", signing_secret).update(`v0:${seconds}:`).update(body).digest("hex");
      return sameSecret(`v0=${digest}`, headers.get("x-slack-signature"));
    },

    parse({ headers, body }) {
      const text = new TextDecoder().decode(body);
      if (headers.get("content-type")?.startsWith("application/x-www-form-urlencoded")) return readForm(text);
      const payload: EventPayload = JSON.parse(text);
      if (typeof payload.type !== "string") throw new Error("not an event");
      if (payload.type !== "url_verification") return { updates: readPayload("events_api", payload) };
      return { updates: [], answer: () => Response.json({ challenge: payload.challenge }) };
    },

    listen: (config, listener) => listenToSlack(config, listener, { apiUrl, silenceMs: SILENCE_MS }),
  };
}

function readForm(text: string): Webhook {
  const form = Object.fromEntries(new URLSearchParams(text));
  return {
    updates: form.payload ? readPayload("interactive", JSON.parse(form.payload)) : readPayload("slash_commands", form),
    // Slack takes the body of this answer for a message.
    answer: () => new Response(null),
  };
}

function blocksOf({ text, approvalId }: Piece): KnownBlock[] | undefined {
  if (!approvalId) return undefined;
  return [
    // Without `verbatim`, Slack makes a mention of a bare @channel.
    { type: "section", text: { type: "mrkdwn", text, verbatim: true } },
    {
      type: "actions",
      elements: approvalButtons(approvalId).map(({ label, value, approves }) => ({
        type: "button",
        action_id: label.toLowerCase(),
        text: { type: "plain_text", text: label },
        style: approves ? "primary" : "danger",
        value,
      })),
    },
  ];
}
