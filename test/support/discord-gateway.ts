import { randomUUID } from "node:crypto";

const MESSAGE_CONTENT = 1 << 15;
const GUILD_MESSAGES = 1 << 9;
const DIRECT_MESSAGES = 1 << 12;

/** The socket half of the Discord stand-in. A session keeps its events, and replays those after `seq` on a resume. */
export function discordGateway({ apps, heartbeatMs, resumeUrl }) {
  const send = (socket, op, d = null, more = {}) => socket?.send(JSON.stringify({ op, d, s: null, t: null, ...more }));

  function record(session, t, d) {
    const event = { s: session.events.length + 1, t, d };
    session.events.push(event);
    send(session.socket, 0, d, event);
  }

  function identify(socket, app, { intents }) {
    if (!Number.isInteger(intents)) return socket.close(4013, "Invalid intent(s).");
    if (intents & MESSAGE_CONTENT && !app.mayReadContent) return socket.close(4014, "Disallowed intent(s).");
    const session = { id: randomUUID(), app, intents, socket, events: [] };
    app.sessions.add(session);
    app.identifies++;
    socket.data.session = session;
    record(session, "READY", {
      v: 10,
      user: app.user,
      application: { id: app.id },
      guilds: [],
      session_id: session.id,
      resume_gateway_url: resumeUrl(),
    });
  }

  function resume(socket, app, { session_id, seq }) {
    const session = [...app.sessions].find(({ id }) => id === session_id);
    if (!session) return send(socket, 9, false);
    if (seq > session.events.length) return socket.close(4007, "Invalid seq.");
    session.socket = socket;
    socket.data.session = session;
    app.resumes++;
    for (const event of session.events.slice(seq)) if (event.t !== "RESUMED") send(socket, 0, event.d, event);
    record(session, "RESUMED", {});
  }

  return {
    dispatch(app, type, data) {
      for (const session of app.sessions) {
        if (type !== "MESSAGE_CREATE") record(session, type, data);
        else if (session.intents & (data.guild_id ? GUILD_MESSAGES : DIRECT_MESSAGES)) {
          const readable = session.intents & MESSAGE_CONTENT || !data.guild_id;
          record(session, type, readable ? data : { ...data, content: "" });
        }
      }
    },
    send,
    websocket: {
      open(socket) {
        if (socket.data.version !== "10") return socket.close(4012, "Invalid API version.");
        send(socket, 10, { heartbeat_interval: heartbeatMs });
      },
      message(socket, text) {
        if (text.length > 4096) return socket.close(4002, "Error while decoding payload.");
        const { op, d } = JSON.parse(text);
        if (op === 1) return void send(socket, 11);
        if (op !== 2 && op !== 6) return socket.close(4001, "Unknown opcode.");
        if (socket.data.session) return socket.close(4005, "Already authenticated.");
        const app = apps.find(({ token, revoked }) => token === d.token && !revoked);
        if (!app) return socket.close(4004, "Authentication failed.");
        (op === 2 ? identify : resume)(socket, app, d);
      },
      close(socket, code) {
        const { session } = socket.data;
        if (session?.socket !== socket) return;
        session.socket = null;
        if (code === 1000 || code === 1001) session.app.sessions.delete(session);
      },
    },
  };
}
