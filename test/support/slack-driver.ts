import type { ChannelDriver } from "./channel-driver.ts";
import { readMarkup, withoutMarkers } from "./chat-markup.ts";
import { startSlackServer } from "./slack-server.ts";

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
/** Slack takes whatever stands between `<` and `>` for a link or a mention. */
const prose = (text) => withoutMarkers(text.replace(/<(?:[^<>|]*\|)?([^<>]*)>/g, "$1"));

export const slackDriver: ChannelDriver = {
  type: "slack",
  listens: true,
  buttons: true,
  timestamps: true,
  async start() {
    const slack = await startSlackServer();
    const app = slack.addApp();
    const event = ({ chat, user, text, id, bot }) =>
      app.event(chat, escaped(text), {
        user,
        ...(id !== undefined && { ts: `1600000000.${String(id).padStart(6, "0")}` }),
        ...(bot && { bot_id: "B0OTHER" }),
      });
    const posted = (chat) =>
      slack.messages.filter(({ channel, response_type }) => channel === chat && response_type !== "ephemeral");

    return {
      env: { SLACK_API_URL: slack.url },
      chat: (n) => `C${1000 + n}`,
      user: (n) => `U${1000 + n}`,
      config: (chats) => ({ bot_token: app.botToken, channel_id: chats.join(), app_token: app.appToken }),
      webhookConfig: (chats) => ({
        bot_token: app.botToken,
        channel_id: chats.join(),
        signing_secret: app.signingSecret,
      }),
      serveTo() {},
      say: (said) => app.push("events_api", event(said)),
      webhook: (said, ageMs = 0) => app.request("events_api", event(said), Date.now() - ageMs),
      sign: (body) => app.sign(body).headers,
      shown: (chat) =>
        posted(chat).map(({ text, pings, buttons }) => ({
          ...readMarkup(text, prose, unescaped),
          pings: pings.length > 0,
          buttons: buttons.length > 0,
        })),
      press: ({ chat, user, label }) =>
        app.push(
          "interactive",
          app.press(
            posted(chat).findLast(({ offered }) => offered.length > 0),
            label,
            user,
          ),
        ),
      refuseSends: slack.refuseSends,
      revoke: app.revoke,
      connections: slack.wire.held,
      disconnect: slack.wire.cut,
    };
  },
};
