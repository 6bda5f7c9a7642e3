import { joinAs, startPushAgent } from "./agents.ts";
import { startPlatform } from "./platform.ts";
import { until } from "./wait.ts";

/** Adds a channel, and gives what a test does to it. */
export async function addChannel(server, workspaceId, body) {
  const base = `/workspaces/${workspaceId}/channels`;
  const created = await server.admin.post(base, body);
  if (created.status !== 201) throw new Error(`could not add a channel: ${JSON.stringify(created.body)}`);
  const { id } = created.body;
  const read = async () => (await server.admin.get(base)).body.find((channel) => channel.id === id);
  return { id, path: `${base}/${id}`, read, untilState: (state) => untilChannel(read, state) };
}

function untilChannel(read, state) {
  return until(async () => {
    const channel = await read();
    return channel.state === state && channel;
  }, `the channel to be ${state}`);
}

/** A server with one push agent on one channel of `driver`'s platform, in two chats. */
export async function startChatting(driver, { respond, byWebhook, config, env, ...settings } = {}) {
  const platform = await driver.start();
  const server = await startPlatform({ ...platform.env, ...env });
  platform.serveTo(server.url);
  const agent = startPushAgent(respond);
  const workspace = await joinAs(server, { url: agent.url });
  const chats = [platform.chat(1), platform.chat(2)];
  const channel = await addChannel(server, workspace.id, {
    channel_type: driver.type,
    config: { ...(byWebhook ? platform.webhookConfig(chats) : platform.config(chats)), ...config },
    allowed_users: settings.allowed?.map(platform.user),
  });
  await channel.untilState("listening");
  const texts = (chat = chats[0]) => platform.shown(chat).map(({ text }) => text);

  /** Moves the server's clock past a pause between tries, and has it notice. */
  function skip(ms) {
    server.clock.advance(ms);
    return server.app.loops.tick("alarms");
  }

  return {
    platform,
    server,
    agent,
    workspace,
    channel,
    chats,
    texts,
    skip,
    say: (text, more) => platform.say({ chat: chats[0], user: platform.user(1), text, ...more }),
    untilShown: (count, chat) => until(() => texts(chat).length >= count && texts(chat), `${count} messages in a chat`),
    /** Waits for `probe` while time passes quickly. */
    hurry: (probe) => until(async () => (await probe()) || void (await skip(250)), String(probe)),
    asked: () => agent.requests.map(({ envelope }) => envelope.params).filter((params) => params.message),
    rows: (table) => server.app.db.read.selectFrom(table).selectAll().execute(),
  };
}

export function textIn({ params }) {
  return params.message?.parts[0].text;
}
