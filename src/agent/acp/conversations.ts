import type { Assignment } from "../../protocol/link.ts";
import { isObject } from "../../protocol/values.ts";
import type { Command } from "../command/runtime.ts";
import type { Job, Outcome } from "../runtime.ts";
import type { Server } from "../server.ts";
import { briefingOf, promptOf } from "./briefing.ts";
import { modelVariables } from "./model.ts";
import { openSession, type Session } from "./session.ts";

/** A coding agent takes hundreds of megabytes, and its session can be taken up again later. */
const MAX_IDLE = 4;
const IDLE_MS = 5 * 60_000;

/** What a turn leaves for the next one of its conversation. */
interface Bookmark {
  session: string;
  /** Of the system prompt that the session has. */
  digest: string;
}

/** Answers each conversation from a session of its own, in a process of its own, so that a fault stays with one. */
export function createConversations(
  { execution, argv }: Command,
  server: Server,
  onSession: (session: Session) => void,
): (job: Job) => Promise<Outcome> {
  const idle = new Map<string, { session: Session; terms: string; timer: Timer }>();
  const busy = new Map<string, { signal: AbortSignal; over: Promise<void> }>();

  function take(id: string) {
    const waiting = idle.get(id);
    idle.delete(id);
    clearTimeout(waiting?.timer);
    return waiting;
  }

  function keep(session: Session, terms: string): void {
    const dismiss = (id: string): void => void take(id)?.session.close();
    dismiss(session.id);
    idle.set(session.id, { session, terms, timer: setTimeout(dismiss, IDLE_MS, session.id).unref() });
    for (const id of [...idle.keys()].slice(0, -MAX_IDLE)) dismiss(id);
  }

  return async (job) => {
    const { profile, task, signal } = job;
    const briefing = briefingOf(job, execution.dir);
    const program = { argv: argv(profile), profile, env: modelVariables(profile, server) };
    const terms = JSON.stringify([
      program.argv,
      program.env,
      profile.secrets,
      Bun.hash([...profile.files].join()).toString(),
      briefing.digest,
    ]);
    const last = bookmarkOf(task);
    const holder = last && busy.get(last.session);
    if (holder?.signal.aborted) await holder.over;
    // Waiting for a session that is at work could deadlock: its turn may itself be waiting for this one.
    const earlier = last && !busy.has(last.session) ? last : undefined;
    const over = Promise.withResolvers<void>();
    if (earlier) busy.set(earlier.session, { signal, over: over.promise });
    const waiting = earlier && take(earlier.session);
    let session = waiting?.terms === terms && waiting.session.isOpen() ? waiting.session : undefined;
    try {
      const isLive = session !== undefined;
      if (!session) {
        await waiting?.session.close();
        const child = await execution.start(program);
        session = await openSession(child, {
          server,
          signal,
          cwd: execution.dir,
          systemPrompt: briefing.text,
          resume: earlier?.session,
        });
        onSession(session);
      }
      const remembers = isLive || session.resumed;
      const isBriefed = session.hasSystemPrompt || (remembers && earlier?.digest === briefing.digest);
      const result = await session.prompt(
        promptOf(task, execution.dir, isBriefed ? "" : briefing.text, remembers),
        job,
      );
      keep(session, terms);
      return { result, transcript: { session: session.id, digest: briefing.digest } satisfies Bookmark };
    } catch (error) {
      await session?.close();
      throw error;
    } finally {
      if (earlier) busy.delete(earlier.session);
      over.resolve();
    }
  };
}

function bookmarkOf({ history }: Assignment): Bookmark | undefined {
  const left = history.at(-1)?.transcript;
  return isObject(left) && typeof left.session === "string"
    ? { session: left.session, digest: String(left.digest) }
    : undefined;
}
