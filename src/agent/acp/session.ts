import * as acp from "@agentclientprotocol/sdk";
import { version } from "../../infra/self.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject, messageOf } from "../../protocol/values.ts";
import { withErrors } from "../command/runtime.ts";
import { DRAIN_MS, type PipedChild, within } from "../execution/child.ts";
import type { Job } from "../runtime.ts";
import type { Server } from "../server.ts";
import { createTurn, type Turn } from "./turn.ts";

const START_SECONDS = 120;
const CANCEL_GRACE_MS = 2000;
const MAX_TURN_MIB = 256;
const AUTH_REQUIRED = -32000;

/** One session of a coding agent, and the process that holds it. */
export interface Session {
  id: string;
  /** It is the earlier session that was asked for, and knows its conversation. */
  resumed: boolean;
  hasSystemPrompt: boolean;
  hasTools: boolean;
  isOpen(): boolean;
  /** Gives the answer. After a rejection the session is only fit to be closed. */
  prompt(texts: string[], job: Job): Promise<string>;
  close(): Promise<unknown>;
}

interface SessionOptions {
  server: Server;
  cwd: string;
  systemPrompt: string;
  resume: string | undefined;
  signal: AbortSignal;
}

export async function openSession(child: PipedChild, options: SessionOptions): Promise<Session> {
  let turn: Turn | undefined;
  let received = 0;
  const metered = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      received += chunk.length;
      if (received > MAX_TURN_MIB * MIB) void child.stop(`it wrote more than ${MAX_TURN_MIB} MiB in one task`);
      else controller.enqueue(chunk);
    },
  });
  child.stdout.pipeTo(metered.writable).catch(() => {});
  const connection = acp
    .client({ name: "molecule" })
    .onNotification("session/update", ({ params }) => turn?.update(params.update))
    .onRequest("session/request_permission", async ({ params }) => ({
      outcome: (await turn?.permit(params)) ?? { outcome: "cancelled" },
    }))
    .connect(acp.ndJsonStream(child.stdin, metered.readable as ReadableStream<Uint8Array>));
  void child.ended.then(() => within(DRAIN_MS, connection.closed)).then(() => connection.close());

  /** A connection that closes says nothing of why; its process does. */
  async function explain(error: unknown): Promise<never> {
    if (error instanceof acp.RequestError) throw new Error(describeRefusal(error));
    if (!connection.signal.aborted) throw error;
    await within(DRAIN_MS, child.ended);
    const failure = await child.stop(error instanceof acp.MessageTooLargeError ? messageOf(error) : undefined);
    throw new Error(withErrors(`the coding agent ${failure ?? "ended without an answer"}`, child.errors()));
  }

  const giveUp = (): void => void child.stop(`it opened no session within ${START_SECONDS} s`);
  const deadline = setTimeout(giveUp, START_SECONDS * 1000);
  const started = new AbortController();
  options.signal.addEventListener("abort", () => child.stop(), { signal: started.signal });
  let opened: Awaited<ReturnType<typeof handshake>>;
  try {
    options.signal.throwIfAborted();
    opened = await handshake(connection.agent, options).catch(explain);
  } catch (error) {
    await child.stop();
    throw error;
  } finally {
    clearTimeout(deadline);
    started.abort();
  }

  const sessionId = opened.id;
  return {
    ...opened,
    isOpen: () => !connection.signal.aborted,
    close: () => child.stop(),
    async prompt(texts, job) {
      job.signal.throwIfAborted();
      const current = createTurn(job, child.stop);
      const prompt = texts.map((text) => ({ type: "text" as const, text }));
      turn = current;
      received = 0;
      const answering: Promise<acp.PromptResponse> = connection.agent.request("session/prompt", { sessionId, prompt });
      async function cancel(): Promise<void> {
        void connection.agent.notify("session/cancel", { sessionId }).catch(() => {});
        await within(CANCEL_GRACE_MS, Promise.allSettled([answering]));
        await child.stop();
      }
      job.signal.addEventListener("abort", cancel);
      try {
        const { stopReason } = await answering.catch(explain);
        job.signal.throwIfAborted();
        return current.answer(stopReason);
      } finally {
        job.signal.removeEventListener("abort", cancel);
        turn = undefined;
      }
    },
  };
}

async function handshake(agent: acp.ClientContext, { server, cwd, systemPrompt, resume }: SessionOptions) {
  const { protocolVersion, agentCapabilities: able = {} } = await agent.request("initialize", {
    protocolVersion: acp.PROTOCOL_VERSION,
    clientInfo: { name: "molecule", version },
    // Without files and terminals of ours, it uses its own, inside its sandbox.
    clientCapabilities: {},
  });
  if (protocolVersion !== acp.PROTOCOL_VERSION) {
    throw new Error(
      `the coding agent speaks version ${protocolVersion} of ACP, and Molecule version ${acp.PROTOCOL_VERSION}`,
    );
  }
  const hasTools = Boolean(able.mcpCapabilities?.http);
  const hasSystemPrompt = Boolean(able.sessionCapabilities?.systemPrompt);
  const headers = [{ name: "Authorization", value: `Bearer ${server.token}` }];
  const request: acp.NewSessionRequest = {
    cwd,
    mcpServers: hasTools ? [{ type: "http", name: "molecule", url: `${server.address}/mcp`, headers }] : [],
    systemPrompt: hasSystemPrompt ? { mode: "append", content: [{ type: "text", text: systemPrompt }] } : undefined,
  };

  const method = able.sessionCapabilities?.resume ? "session/resume" : able.loadSession && "session/load";
  if (resume && method) {
    const [outcome] = await Promise.allSettled([agent.request(method, { ...request, sessionId: resume })]);
    if (outcome.status === "fulfilled") return { id: resume, resumed: true, hasTools, hasSystemPrompt };
  }
  const { sessionId } = await agent.request("session/new", request);
  return { id: sessionId, resumed: false, hasTools, hasSystemPrompt };
}

function describeRefusal({ code, message, data }: acp.RequestError): string {
  const detail = isObject(data) ? (data.details ?? data.message) : data;
  const advice = code === AUTH_REQUIRED ? "; set its key as a secret, or sign it in from the workspace's terminal" : "";
  return `the coding agent failed: ${message}${typeof detail === "string" ? `: ${detail}` : ""}${advice}`;
}
