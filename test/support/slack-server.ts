import { createHmac, randomUUID } from "node:crypto";
import { afterTest } from "./cleanup.ts";
import { plannedRefusals } from "./refusals.ts";
import { startWire } from "./wire.ts";

const refuse = (error) => Response.json({ ok: false, error });
const accept = (fields = {}) => Response.json({ ok: true, ...fields });

/** Whom a text notifies. Bare names count only where Slack is left to look for them. */
function pingsOf(text, findsNames) {
  const bare = findsNames ? (text.match(/@(?:here|channel|everyone)\b/g) ?? []) : [];
  return [...(text.match(/<[!@][^>]*>/g) ?? []), ...bare];
}

function badBlocks(blocks) {
  const badButton = ({ text, value = "" }) =>
    text.type !== "plain_text" || text.text.length > 75 || value.length > 2000;
  const bad = ({ type, text, elements }) =>
    type === "section" ? !text.text || text.text.length > 3000 : type === "actions" && elements.some(badButton);
  return blocks.length > 50 || blocks.some(bad);
}

/** A loopback stand-in for Slack: the Web API, incoming webhooks, response URLs and Socket Mode. */
export async function startSlackServer() {
  const apps = [];
  const messages = [];
  const refusals = plannedRefusals({
    rate: () => Response.json({ ok: false, error: "ratelimited" }, { status: 429, headers: { "retry-after": "1" } }),
    outage: () => new Response("upstream error", { status: 503 }),
    chat: () => refuse("not_in_channel"),
  });
  const calls = [];
  const tickets = new Map();
  const responseUrls = new Map();
  let serial = 0;
  const nextTs = () => `1700000000.${String(++serial).padStart(6, "0")}`;

  function write(message, { text = "", blocks = [], link_names, parse }) {
    const sections = blocks.flatMap((block) => (block.text?.type === "mrkdwn" ? [block.text] : []));
    return Object.assign(message, {
      text,
      blocks,
      buttons: blocks.flatMap((block) => (block.type === "actions" ? block.elements : [])),
      pings: [
        ...pingsOf(text, ["true", "1"].includes(String(link_names)) || parse === "full"),
        ...sections.flatMap((section) => pingsOf(section.text, !section.verbatim)),
      ],
    });
  }

  const faultOf = ({ text, blocks = [] }) =>
    !text && blocks.length === 0 ? "no_text" : badBlocks(blocks) ? "invalid_blocks" : null;

  function post(app, channel, via, body) {
    const { thread_ts, username, icon_emoji, response_type } = body;
    const message = write({ app, channel, via, ts: nextTs(), thread_ts, username, icon_emoji, response_type }, body);
    messages.push(Object.assign(message, { offered: message.buttons }));
    return message;
  }

  const methods = {
    "auth.test": (app) => accept({ user_id: app.userId, bot_id: app.botId, team_id: "T0001" }),
    "apps.connections.open"(app) {
      const ticket = randomUUID();
      tickets.set(ticket, app);
      return accept({ url: `${wire.url}/link/?ticket=${ticket}` });
    },
    "chat.postMessage"(app, body) {
      if (!/^[CDG][A-Z0-9]+$/.test(body.channel)) return refuse("channel_not_found");
      if (faultOf(body)) return refuse(faultOf(body));
      const { ts, text, thread_ts } = post(app, body.channel, "api", body);
      // An app hears its own messages.
      const echo = { user: app.userId, bot_id: app.botId, ts, thread_ts };
      if (app.sockets.size > 0) app.push("events_api", app.event(body.channel, text, echo));
      return accept({ channel: body.channel, ts });
    },
  };

  async function call(method, request) {
    calls.push(method);
    if (!methods[method]) return refuse("unknown_method");
    const token = request.headers.get("authorization")?.replace("Bearer ", "");
    if (!token) return refuse("not_authed");
    const app = apps.find(({ botToken, appToken }) => token === botToken || token === appToken);
    if (!app) return refuse("invalid_auth");
    if (app.revoked.has(token)) return refuse("token_revoked");
    if ((token === app.appToken) !== (method === "apps.connections.open")) return refuse("not_allowed_token_type");
    const planned = method === "chat.postMessage" && refusals.next();
    if (planned) return planned;
    const form = Object.fromEntries(new URLSearchParams(await request.text()));
    return methods[method](app, { ...form, blocks: form.blocks && JSON.parse(form.blocks) });
  }

  async function hook(url, request) {
    const answer = (status, word) => new Response(word, { status });
    const reply = responseUrls.get(url);
    const app = reply?.app ?? apps.find(({ webhookUrl, revoked }) => webhookUrl === url && !revoked.has(url));
    if (!app) return answer(404, "no_service");
    const planned = refusals.next();
    if (planned) return planned;
    const body = await request.json().catch(() => null);
    if (!body) return answer(400, "invalid_payload");
    if (faultOf(body)) return answer(400, faultOf(body));
    if (reply && ++reply.uses > 5) return answer(404, "used_url");
    if (reply?.message && body.replace_original !== false) write(reply.message, body);
    else post(app, reply?.channel ?? "C0HOOK", reply ? "response_url" : "webhook", body);
    return answer(200, "ok");
  }

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      if (pathname === "/link/") {
        const app = tickets.get(searchParams.get("ticket"));
        tickets.delete(searchParams.get("ticket"));
        if (app && app.sockets.size < 10 && server.upgrade(request, { data: app })) return;
        return new Response(null, { status: 401 });
      }
      return /^\/api\/[\w.]+$/.test(pathname) ? call(pathname.slice(5), request) : hook(request.url, request);
    },
    websocket: {
      open(socket) {
        const app = socket.data;
        app.sockets.add(socket);
        app.connections++;
        socket.send(JSON.stringify({ type: "hello", num_connections: app.sockets.size }));
        for (const envelope of app.unacknowledged.values()) {
          socket.send(JSON.stringify({ ...envelope, retry_attempt: 1, retry_reason: "timeout" }));
        }
      },
      message: (socket, text) => void socket.data.unacknowledged.delete(JSON.parse(text).envelope_id),
      ping: (socket) => void socket.data.pings++,
      close: (socket) => void socket.data.sockets.delete(socket),
    },
  });
  afterTest(() => void server.stop(true));
  const wire = await startWire(server.port);
  const url = `${server.url.origin}/api`;

  function responseUrl(reply) {
    const address = `${url}/commands/T0001/${randomUUID()}`;
    responseUrls.set(address, { ...reply, uses: 0 });
    return address;
  }

  function addApp() {
    const number = apps.length + 1;
    const secret = () => randomUUID().replaceAll("-", "");
    const app = {
      userId: `U0BOT${number}`,
      botId: `B0BOT${number}`,
      botToken: `xoxb-${number}-${secret()}`,
      appToken: `xapp-1-${secret()}`,
      signingSecret: secret(),
      webhookUrl: `${url}/services/T0001/B000${number}/${secret()}`,
      revoked: new Set(),
      sockets: new Set(),
      connections: 0,
      pings: 0,
      unacknowledged: new Map(),

      event: (channel, text, fields = {}) => ({
        type: "event_callback",
        event_id: `Ev${++serial}`,
        authorizations: [{ team_id: "T0001", user_id: app.userId, is_bot: true }],
        event: { type: "message", channel, channel_type: "channel", user: "U0001", text, ts: nextTs(), ...fields },
      }),
      command: (channel, command, text = "", user = "U0001") => ({
        command,
        text,
        channel_id: channel,
        user_id: user,
        user_name: `name-${user}`,
        trigger_id: `${++serial}.${secret()}`,
        response_url: responseUrl({ app, channel }),
      }),
      press: (message, label, user = "U0001") => ({
        type: "block_actions",
        user: { id: user, username: `name-${user}` },
        channel: { id: message.channel },
        container: { type: "message", message_ts: message.ts, channel_id: message.channel },
        message: { ts: message.ts, text: message.text, blocks: message.blocks },
        trigger_id: `${++serial}.${secret()}`,
        response_url: responseUrl({ app, channel: message.channel, message }),
        actions: [{ ...message.offered.find(({ text }) => text.text === label), action_ts: nextTs() }],
      }),

      /** Over Socket Mode. What is not acknowledged goes to the next socket again. */
      push(type, payload) {
        const envelope = { envelope_id: randomUUID(), type, payload, accepts_response_payload: type !== "events_api" };
        app.unacknowledged.set(envelope.envelope_id, envelope);
        [...app.sockets].at(-1)?.send(JSON.stringify(envelope));
      },
      /** The same, as the request that Slack would make to a Request URL. */
      request(type, payload, at = Date.now()) {
        const form = { slash_commands: payload, interactive: { payload: JSON.stringify(payload) } }[type];
        const body = form ? String(new URLSearchParams(form)) : JSON.stringify(payload);
        return app.sign(body, at, form ? "application/x-www-form-urlencoded" : "application/json");
      },
      sign(body, at = Date.now(), type = "application/json") {
        const seconds = String(Math.floor(at / 1000));
        const signature = createHmac("sha256", app.signingSecret).update(`v0:${seconds}:${body}`).digest("hex");
        const headers = { "x-slack-request-timestamp": seconds, "x-slack-signature": `v0=${signature}` };
        return { method: "POST", body, headers: { ...headers, "content-type": type } };
      },
      disconnect(reason) {
        for (const socket of app.sockets) socket.send(JSON.stringify({ type: "disconnect", reason }));
      },
      revoke() {
        for (const token of [app.botToken, app.appToken, app.webhookUrl]) app.revoked.add(token);
        for (const socket of app.sockets) socket.close();
      },
    };
    apps.push(app);
    return app;
  }

  return {
    url,
    wire,
    messages,
    calls,
    addApp,
    refuseSends: refusals.plan,
  };
}
