import type { Tool as Listed } from "@modelcontextprotocol/sdk/types.js";
import type { McpServer } from "../../../protocol/agent-config.ts";
import type { Profile } from "../../profile.ts";
import type { Reach } from "../tool.ts";
import { openSession, type Session, SessionLost } from "./session.ts";

/** A server that is slower to start goes on starting, for later tasks. */
const PATIENCE_SECONDS = 30;
/** One that hangs must not hold up every task for that long. */
const LATER_PATIENCE_SECONDS = 5;

/** One MCP server, connected when it is needed and again whenever its session has ended. */
export interface Connection {
  list(signal: AbortSignal): Promise<Listed[]>;
  use<T>(work: (session: Session) => Promise<T>): Promise<T>;
  close(): void;
}

export function createConnection(config: McpServer, profile: Profile, reach: Reach, stopping: AbortSignal): Connection {
  const closing = new AbortController();
  const signal = AbortSignal.any([closing.signal, stopping]);
  let wasOverdue = false;
  let current: Promise<Session> | undefined;

  function open(): Promise<Session> {
    const opening = openSession(config, profile, reach, signal);
    opening.catch(() => {
      current = undefined;
    });
    return opening;
  }

  async function session(): Promise<Session> {
    const earlier = current;
    if (earlier && !(await earlier).isOpen() && current === earlier) current = undefined;
    current ??= open();
    return current;
  }

  async function use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const first = await session();
    try {
      return await work(first);
    } catch (error) {
      // After any other fault the server may have acted, so the request is not repeated.
      if (!(error instanceof SessionLost)) throw error;
      await first.close();
      return work(await session());
    }
  }

  async function listAfresh(stop: AbortSignal): Promise<Listed[]> {
    const earlier = current && (await session());
    // A session from an earlier task may have died unnoticed, and a list is safe to ask for twice.
    const listed = await earlier?.list(stop).catch(async () => {
      stop.throwIfAborted();
      await earlier.close();
    });
    return listed ?? (await session()).list(stop);
  }

  return {
    use,
    close: () => closing.abort(new Error("the connection was closed")),
    async list(stop) {
      const seconds = wasOverdue ? LATER_PATIENCE_SECONDS : PATIENCE_SECONDS;
      const overdue = Promise.withResolvers<never>();
      const timer = setTimeout(() => {
        wasOverdue = true;
        overdue.reject(new Error(`it was not ready within ${seconds} s`));
      }, seconds * 1000);
      const listed = await Promise.race([listAfresh(stop), overdue.promise]).finally(() => clearTimeout(timer));
      wasOverdue = false;
      return listed;
    },
  };
}
