import { joinAs, startPushAgent } from "./agents.ts";
import { addChannel, textIn } from "./channels.ts";
import { afterTest } from "./cleanup.ts";

/** A workspace with one channel and an agent that echoes, unless `respond` says otherwise. */
export async function linkChat(server, channel_type, config, { respond, ...fields } = {}) {
  const agent = startPushAgent(respond);
  const workspace = await joinAs(server, { url: agent.url });
  const channel = await addChannel(server, workspace.id, { channel_type, config, ...fields });
  return {
    ...channel,
    workspace,
    heard: () => agent.requests.map(({ envelope }) => textIn(envelope)),
    send: (text) => server.admin.post(`${channel.path}/send`, { text }),
    change: (changes) => server.admin.patch(channel.path, changes),
  };
}

/** The detail with which each config is refused. */
export async function refusalsOf(server, channel_type, configs) {
  const path = `/workspaces/${await server.create()}/channels`;
  const answers = await Promise.all(configs.map((config) => server.admin.post(path, { channel_type, config })));
  return answers.map(({ status, body }) => (status === 400 ? body.detail : status));
}

/** Runs a listener outside the server, where nothing would call it again if it ended. */
export function runListener(listen, store = () => {}) {
  const stopper = new AbortController();
  const texts = [];
  const ended = listen({
    signal: stopper.signal,
    cursor: null,
    connected() {},
    interrupted() {},
    async deliver(updates, cursor) {
      await store(updates, cursor);
      texts.push(...updates.map(({ text }) => text));
      return "accepted";
    },
  }).catch((error) => error);
  function stop() {
    stopper.abort();
    return ended;
  }
  afterTest(stop);
  return { texts, ended, stop };
}
