import type { PlatformEvent } from "../../src/protocol/events.ts";
import { createStore } from "./store.ts";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;

export const connection = createStore<"connecting" | "live" | "lost">("connecting");

const listeners = new Set<(event: PlatformEvent) => void>();

export function onEvent(listener: (event: PlatformEvent) => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Runs whenever the socket opens. Events before that are lost, so whoever holds state must read it afresh. */
export function onConnect(listener: () => void): () => void {
  return connection.subscribe(() => connection.get() === "live" && listener());
}

/** A reply may be older than events that overtook it, so those come with it, to be applied again on top. */
export async function snapshot<T>(read: () => Promise<T>): Promise<{ value: T; overtaking: PlatformEvent[] }> {
  const overtaking: PlatformEvent[] = [];
  const stop = onEvent((event) => overtaking.push(event));
  try {
    return { value: await read(), overtaking };
  } finally {
    stop();
  }
}

/** Holds `/ws` open until the returned function is called. A retry waits until `mayConnect` says yes. */
export function stayConnected(mayConnect: () => Promise<boolean>): () => void {
  let socket: WebSocket | undefined;
  let timer: Timer | undefined;
  let pause = FIRST_RETRY_MS;
  let stopped = false;

  function open(): void {
    socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/ws`);
    socket.onopen = () => {
      pause = FIRST_RETRY_MS;
      connection.set("live");
    };
    socket.onmessage = ({ data }) => {
      const event: PlatformEvent = JSON.parse(data);
      for (const listener of listeners) listener(event);
    };
    socket.onclose = retryLater;
  }

  function retryLater(): void {
    if (stopped) return;
    connection.set("lost");
    timer = setTimeout(async () => {
      const ready = await mayConnect().catch(() => false);
      if (ready && !stopped) open();
      else retryLater();
    }, pause);
    pause = Math.min(pause * 2, LONGEST_RETRY_MS);
  }

  function drop(): void {
    if (!socket) return;
    socket.onclose = null;
    socket.close();
  }

  // A socket can outlive the network it was opened on without ever closing.
  function networkChanged(): void {
    if (connection.get() !== "live") return;
    drop();
    retryLater();
  }

  connection.set("connecting");
  open();
  addEventListener("offline", networkChanged);
  addEventListener("online", networkChanged);
  return () => {
    stopped = true;
    clearTimeout(timer);
    drop();
    removeEventListener("offline", networkChanged);
    removeEventListener("online", networkChanged);
  };
}
