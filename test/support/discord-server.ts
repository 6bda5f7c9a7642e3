import { generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { afterTest } from "./cleanup.ts";
import { discordGateway } from "./discord-gateway.ts";
import { plannedRefusals } from "./refusals.ts";
import { startWire } from "./wire.ts";

const refuse = (status, code, message) => Response.json({ code, message }, { status });
const empty = () => new Response(null, { status: 204 });
const GUILD = "900000000000000001";

/** Without `allowed_mentions`, every mention in the text notifies. */
function pingsOf({ content = "", allowed_mentions: allowed }) {
  const kinds = { everyone: /@(?:everyone|here)/g, roles: /<@&\d+>/g, users: /<@!?\d+>/g };
  return (allowed ? (allowed.parse ?? []) : Object.keys(kinds)).flatMap((kind) => content.match(kinds[kind]) ?? []);
}

function faultOf({ content = "", components = [], nonce = "" }) {
  const buttons = components.flatMap((row) => row.components);
  const badButton = ({ custom_id, label }) => !custom_id || custom_id.length > 100 || label.length > 80;
  if ([...content].length > 2000 || String(nonce).length > 25 || buttons.some(badButton)) {
    return refuse(400, 50035, "Invalid Form Body");
  }
  return content.trim() === "" ? refuse(400, 50006, "Cannot send an empty message") : null;
}

/** A loopback stand-in for Discord: the HTTP API, webhooks, interactions and the gateway. */
export async function startDiscordServer({ heartbeatMs = 41_250 } = {}) {
  const apps = [];
  const messages = [];
  const refusals = plannedRefusals({
    rate() {
      const body = { message: "You are being rate limited.", retry_after: 0.05, global: false };
      return Response.json(body, { status: 429, headers: { "retry-after": "1", "x-ratelimit-scope": "shared" } });
    },
    outage: () => new Response("upstream error", { status: 502 }),
    chat: () => refuse(403, 50001, "Missing Access"),
  });
  const typing = [];
  const interactions = new Map();
  let serial = 0;
  const snowflake = () => String(1_200_000_000_000_000_000n + BigInt(++serial));
  const gateway = discordGateway({ apps, heartbeatMs, resumeUrl: () => wire.url });

  function write(message, body) {
    const { content = message.content, components = message.components ?? [] } = body;
    const buttons = components.flatMap((row) => row.components);
    return Object.assign(message, { content, components, buttons, pings: pingsOf(body) });
  }

  function post(app, channel, via, body) {
    const refusal = refusals.next() ?? faultOf(body);
    if (refusal) return refusal;
    const twin = body.enforce_nonce && messages.find((sent) => sent.app === app && sent.nonce === body.nonce);
    if (twin) return Response.json({ id: twin.id, channel_id: twin.channel });
    const message = write({ app, channel, via, id: snowflake(), nonce: body.nonce, flags: body.flags }, body);
    messages.push(Object.assign(message, { offered: message.buttons }));
    // A bot hears its own messages.
    app.dispatch("MESSAGE_CREATE", app.message(channel, body.content, { id: message.id, author: app.user }));
    return Response.json({ id: message.id, channel_id: channel });
  }

  function edit(message, body) {
    return faultOf({ content: message.content, ...body }) ?? Response.json({ id: write(message, body).id });
  }

  function answer(interaction, { type, data }) {
    if (!interaction || Date.now() - interaction.at > 3000) return refuse(404, 10062, "Unknown interaction");
    if (interaction.answer) return refuse(400, 40060, "Interaction has already been acknowledged.");
    if (type >= 6 && !interaction.pressed) return refuse(400, 50035, "Invalid Form Body");
    interaction.answer = { type, data };
    if (type >= 6) interaction.original = interaction.pressed;
    if (type === 4) post(interaction.app, interaction.channel, "interaction", data);
    return empty();
  }

  function followUp(interaction, method, body) {
    if (!interaction?.answer) return refuse(404, 10015, "Unknown Webhook");
    if (interaction.expired) return refuse(401, 50027, "Invalid Webhook Token");
    if (method === "PATCH" && interaction.original) return edit(interaction.original, body);
    const response = post(interaction.app, interaction.channel, "interaction", body);
    // The first follow-up to a deferred answer takes its place, as an edit does.
    if (response.ok) interaction.original ??= messages.at(-1);
    return response;
  }

  function asBot(app, route, body) {
    if (route === "GET /gateway/bot") {
      const limit = { total: 1000, remaining: app.startsLeft, reset_after: 3_600_000, max_concurrency: 1 };
      return Response.json({ url: wire.url, shards: 1, session_start_limit: limit });
    }
    if (route === `GET /applications/${app.id}/commands`) return Response.json([...app.commands.values()]);
    if (route === `POST /applications/${app.id}/commands`) {
      const valid = /^[-_a-z0-9]{1,32}$/.test(body.name) && /^.{1,100}$/.test(body.description ?? "");
      if (valid) app.commands.set(body.name, body);
      return valid ? Response.json(body, { status: 201 }) : refuse(400, 50035, "Invalid Form Body");
    }
    const [, method, channel, rest] = route.match(/^(\w+) \/channels\/([^/]+)\/(.+)$/) ?? [];
    if (!channel) return refuse(404, 0, "404: Not Found");
    if (!/^\d+$/.test(channel)) return refuse(400, 50035, "Invalid Form Body");
    if (rest === "typing") return typing.push(channel) && empty();
    return method === "POST" && rest === "messages"
      ? post(app, channel, "api", body)
      : refuse(404, 0, "404: Not Found");
  }

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      if (pathname === "/" && server.upgrade(request, { data: { version: searchParams.get("v") } })) return;
      if (!pathname.startsWith("/api/v10/")) return refuse(404, 0, "404: Not Found");
      const path = decodeURIComponent(pathname.slice("/api/v10".length));
      const body = await request.json().catch(() => ({}));
      const [, kind, id, token] = path.split("/");
      if (kind === "interactions") return answer(interactions.get(token), body);
      if (kind === "webhooks") {
        if (apps.some((app) => app.id === id)) return followUp(interactions.get(token), request.method, body);
        const app = apps.find(({ webhookUrl, revoked }) => webhookUrl === url + path && !revoked);
        if (!app) return refuse(404, 10015, "Unknown Webhook");
        const response = post(app, searchParams.get("thread_id") ?? "800000000000000001", "webhook", body);
        return response.ok && searchParams.get("wait") !== "true" ? empty() : response;
      }
      if (!request.headers.get("user-agent")?.startsWith("DiscordBot (")) return new Response(null, { status: 403 });
      const app = apps.find(
        ({ token, revoked }) => request.headers.get("authorization") === `Bot ${token}` && !revoked,
      );
      return app ? asBot(app, `${request.method} ${path}`, body) : refuse(401, 0, "401: Unauthorized");
    },
    websocket: gateway.websocket,
  });
  afterTest(() => void server.stop(true));
  const wire = await startWire(server.port);
  const url = `${server.url.origin}/api/v10`;

  function addApp() {
    const id = snowflake();
    const secret = (bytes) => randomBytes(bytes).toString("base64url");
    const keys = generateKeyPairSync("ed25519");
    const person = (user) => ({ id: user, username: `name-${user}`, global_name: null });

    function interaction(type, channel, user, fields, pressed) {
      const token = secret(60);
      interactions.set(token, { app, channel, pressed, at: Date.now() });
      const place = { guild_id: GUILD, channel_id: channel, channel: { id: channel, type: 0 } };
      return { id: snowflake(), application_id: id, type, token, member: { user: person(user) }, ...place, ...fields };
    }

    const app = {
      id,
      user: { id, username: "molecule", bot: true },
      token: `${Buffer.from(id).toString("base64url")}.${secret(4)}.${secret(28)}`,
      publicKey: Buffer.from(keys.publicKey.export({ format: "jwk" }).x, "base64url").toString("hex"),
      webhookUrl: `${url}/webhooks/${snowflake()}/${secret(51)}`,
      mayReadContent: true,
      startsLeft: 1000,
      revoked: false,
      commands: new Map(),
      sessions: new Set(),
      identifies: 0,
      resumes: 0,
      sockets: () => [...app.sessions].flatMap(({ socket }) => socket ?? []),

      message: (channel, content, { user = "100000000000000001", ...fields } = {}) => ({
        id: snowflake(),
        type: 0,
        guild_id: GUILD,
        channel_id: channel,
        author: person(user),
        content,
        ...fields,
      }),
      command: (channel, name, options = [], user = "100000000000000001") =>
        interaction(2, channel, user, { data: { id: snowflake(), type: 1, name, options } }),
      press(message, label, user = "100000000000000001") {
        const { custom_id } = message.offered.find((button) => button.label === label);
        const fields = {
          data: { component_type: 2, custom_id },
          message: { id: message.id, content: message.content },
        };
        return interaction(3, message.channel, user, fields, message);
      },

      dispatch: (type, data) => gateway.dispatch(app, type, data),
      /** An opcode of the gateway's own, to every open socket. */
      tell: (op, data) => app.sockets().map((socket) => gateway.send(socket, op, data)),
      sign(body, at = Date.now()) {
        const seconds = String(Math.floor(at / 1000));
        const signature = sign(null, Buffer.from(seconds + body), keys.privateKey).toString("hex");
        const headers = { "x-signature-timestamp": seconds, "x-signature-ed25519": signature };
        return { method: "POST", body, headers: { ...headers, "content-type": "application/json" } };
      },
      /** Delivers to an Interactions Endpoint URL, whose response is the interaction's answer. */
      async deliver(endpoint, payload, at) {
        const response = await fetch(endpoint, app.sign(JSON.stringify(payload), at));
        if (response.ok) answer(interactions.get(payload.token), await response.clone().json());
        return response;
      },
      revoke() {
        app.revoked = true;
        for (const socket of app.sockets()) socket.close(4004, "Authentication failed.");
      },
    };
    apps.push(app);
    return app;
  }

  return {
    url,
    wire,
    messages,
    typing,
    /** By token. */
    interactions,
    addApp,
    refuseSends: refusals.plan,
  };
}
