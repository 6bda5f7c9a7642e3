import { readFileSync } from "node:fs";
import type { ServerFrame } from "../../src/protocol/link.ts";
import { LINK_VERSION } from "../../src/protocol/wire.ts";
import type { Molecule } from "./harness.ts";

/** A workspace whose agent the benchmark plays. */
export interface Remote {
  id: string;
  /** With its own token. Throws on any status but the one expected, which is any 2xx unless given. */
  call<T>(method: string, path: string, body?: unknown, expected?: number): Promise<T>;
  socket(path: string): WebSocket;
  beat(): Promise<unknown>;
  /** The same workspace, once its server has started again. */
  at(server: Molecule): Remote;
}

export interface Link {
  beat(): void;
  close(): Promise<unknown>;
  isOpen(): boolean;
}

/** With a `url` it takes pushes; without, it polls. */
export async function register(server: Molecule, url?: string): Promise<Remote> {
  const id = crypto.randomUUID();
  const agent_card = { name: `Agent ${id.slice(0, 8)}`, description: "Answers questions about its field", skills: [] };
  const joined = await server.call<{ auth_token: string }>("POST", "/registry/register", { id, url, agent_card });
  return remoteAt(server, id, joined.auth_token);
}

function remoteAt(server: Molecule, id: string, token: string): Remote {
  const headers = { authorization: `Bearer ${token}` };

  async function call<T>(method: string, path: string, body?: unknown, expected?: number): Promise<T> {
    const response = await fetch(server.url + path, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    if (expected ? response.status !== expected : !response.ok) throw new Error(`${method} ${path}: ${text}`);
    return (response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : text) as T;
  }

  return {
    id,
    call,
    at: (restarted) => remoteAt(restarted, id, token),
    socket: (path) => new WebSocket(server.url.replace("http", "ws") + path, { headers }),
    beat: () => call("POST", "/registry/heartbeat", { workspace_id: id, uptime_seconds: process.uptime() }),
  };
}

/** Resolves once the workspace is online. The agent streams a short answer to every task. */
export function link(remote: Remote): Promise<Link> {
  const socket = remote.socket(`/workspaces/${remote.id}/link?v=${LINK_VERSION}`);
  const send = (frame: object): void => socket.send(JSON.stringify(frame));
  const beat = (): void => send({ type: "heartbeat", active_tasks: 0, uptime_seconds: 1, current_task: "" });
  const ready = Promise.withResolvers<Link>();
  const closed = Promise.withResolvers<unknown>();
  const isOpen = (): boolean => socket.readyState === WebSocket.OPEN;

  function close(): Promise<unknown> {
    socket.close();
    return closed.promise;
  }

  socket.onclose = ({ reason }) => closed.resolve(ready.reject(new Error(`a link closed: ${reason}`)));
  socket.onmessage = ({ data }) => {
    const frame: ServerFrame = JSON.parse(data);
    if (frame.type === "pong") ready.resolve({ beat, close, isOpen });
    else if (frame.type === "setup") {
      send({ type: "ready", card: { name: "Linked" }, running: [] });
      beat();
    } else if (frame.type === "task") {
      send({ type: "text", task_id: frame.task.id, offset: 0, delta: "pong" });
      send({ type: "done", task_id: frame.task.id, result: "pong" });
    }
  };
  return ready.promise;
}

/** The body of a `message/send`. */
export function letter(blocking = true) {
  const message = { role: "user", messageId: crypto.randomUUID(), parts: [{ kind: "text", text: "How far are you?" }] };
  return { jsonrpc: "2.0", id: 1, method: "message/send", params: { message, configuration: { blocking } } };
}

/** Resident memory, now or at its peak. Unlike PSS, it does not change when other processes run the same binary. */
export function residentMb({ child }: Molecule, when: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${child.pid}/status`, "utf8");
  return Number(new RegExp(`^${when}:\\s+(\\d+)`, "m").exec(status)?.[1]) / 1024;
}
