import type { ChannelDriver } from "./channel-driver.ts";
import { readMarkup } from "./chat-markup.ts";
import { startDiscordServer } from "./discord-server.ts";

const MARKUP = /\\([^\w\s]|_)|\[((?:\\.|[^\]])*)\]\(<[^>]*>\)|<([^\s<>]*[:@][^\s<>]*)>|\*+|~~|__|^> /gm;
const prose = (text) =>
  text.replace(MARKUP, (_, sign, label, address) => sign ?? address ?? (label ? prose(label) : ""));

export const discordDriver: ChannelDriver = {
  type: "discord",
  listens: true,
  buttons: true,
  timestamps: true,
  async start() {
    const discord = await startDiscordServer();
    const app = discord.addApp();
    const idOf = (id) => id !== undefined && { id: String(1_100_000_000_000_000_000n + BigInt(id)) };
    const posted = (chat) => discord.messages.filter(({ channel, flags }) => channel === chat && !(flags & 64));

    return {
      env: { DISCORD_API_URL: discord.url },
      chat: (n) => `70000000000000${1000 + n}`,
      user: (n) => `10000000000000${1000 + n}`,
      config: (chats) => ({ bot_token: app.token, channel_id: chats.join() }),
      webhookConfig: (chats) => ({ webhook_url: app.webhookUrl, public_key: app.publicKey, channel_id: chats.join() }),
      serveTo() {},
      say({ chat, user, text, id, bot }) {
        const author = { id: user, username: `name-${user}`, bot };
        app.dispatch("MESSAGE_CREATE", app.message(chat, text, { author, ...idOf(id) }));
      },
      webhook({ chat, user, text, id }, ageMs = 0) {
        const command = { ...app.command(chat, "ask", [{ name: "text", type: 3, value: text }], user), ...idOf(id) };
        // The suite makes the request, so the stand-in cannot see its answer.
        discord.interactions.get(command.token).answer = { type: 5 };
        return app.sign(JSON.stringify(command), Date.now() - ageMs);
      },
      sign: (body) => app.sign(body).headers,
      shown: (chat) =>
        posted(chat).map(({ content, pings, buttons }) => ({
          ...readMarkup(content, prose),
          pings: pings.length > 0,
          buttons: buttons.length > 0,
        })),
      press: ({ chat, user, label }) =>
        app.dispatch(
          "INTERACTION_CREATE",
          app.press(
            posted(chat).findLast(({ offered }) => offered.length > 0),
            label,
            user,
          ),
        ),
      refuseSends: discord.refuseSends,
      revoke: app.revoke,
      connections: discord.wire.held,
      disconnect: discord.wire.cut,
    };
  },
};
