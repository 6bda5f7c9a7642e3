import { createPublicKey, verify } from "node:crypto";
import { type APIInteraction, InteractionResponseType, InteractionType } from "@discordjs/core";
import type { Adapter, Site } from "../adapter.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { isRecent } from "../recent.ts";
import { discordClients } from "./client.ts";
import { PUBLIC_KEY, publicKeyOf } from "./config.ts";
import { listenToDiscord } from "./gateway.ts";
import { DISCORD_MARKDOWN } from "./markdown.ts";
import { deferralOf, readInteraction } from "./payloads.ts";
import { discordSender } from "./send.ts";

export function createDiscord(site: Site): Adapter {
  const clients = discordClients(site.apiUrl);

  return {
    render: (markdown) => splitMarkdown(markdown, DISCORD_MARKDOWN),
    send: discordSender(clients, site),

    typing: {
      everyMs: 8000,
      async show({ bot_token }, { chatId, route }, signal) {
        // An interaction has a placeholder of its own.
        if (bot_token && !route) await clients.bot(bot_token).channels.showTyping(chatId, { signal });
      },
    },

    verify(config, { headers, body }) {
      const hex = publicKeyOf(config, site) ?? "";
      const seconds = headers.get("x-signature-timestamp") ?? "";
      const signature = headers.get("x-signature-ed25519") ?? "";
      if (!PUBLIC_KEY.test(hex) || !/^[0-9a-f]{128}$/i.test(signature) || !isRecent(seconds, site.clock)) return false;
      const x = Buffer.from(hex, "hex").toString("base64url");
      const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
      return verify(null, Buffer.concat([Buffer.from(seconds), body]), key, Buffer.from(signature, "hex"));
    },

    parse({ body }) {
      const interaction: APIInteraction = JSON.parse(new TextDecoder().decode(body));
      if (typeof interaction.type !== "number") throw new Error("not an interaction");
      if (interaction.type === InteractionType.Ping) {
        return { updates: [], answer: () => Response.json({ type: InteractionResponseType.Pong }) };
      }
      const update = readInteraction(interaction);
      if (!update) return { updates: [] };
      // A placeholder that no reply follows would stand in the channel for 15 minutes.
      return {
        updates: [update],
        answer: (status) => Response.json(status === "accepted" ? { type: deferralOf(update) } : { status }),
      };
    },

    listen: ({ bot_token = "" }, listener) => listenToDiscord(bot_token, listener, clients),
  };
}
