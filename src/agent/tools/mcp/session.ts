import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { SSEClientTransport } from "@modelcontextprotocol/sdk/client/sse.js";
import { StreamableHTTPClientTransport, StreamableHTTPError } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { FetchLike } from "@modelcontextprotocol/sdk/shared/transport.js";
import {
  type CallToolResult,
  CallToolResultSchema,
  ErrorCode,
  type Tool as Listed,
  ListToolsResultSchema,
  McpError,
} from "@modelcontextprotocol/sdk/types.js";
import { version } from "../../../infra/self.ts";
import { type McpServer, withSecrets } from "../../../protocol/agent-config.ts";
import { MIB } from "../../../protocol/sizes.ts";
import { messageOf } from "../../../protocol/values.ts";
import type { Profile } from "../../profile.ts";
import type { Input, Reach } from "../tool.ts";
import { boundedFetch, directFetch, relayedFetch } from "./http.ts";
import { stdioTransport } from "./stdio.ts";

const MAX_MESSAGE_MIB = 16;
const MAX_MESSAGE_BYTES = MAX_MESSAGE_MIB * MIB;
const MAX_PAGES = 50;
/** How a server that speaks only the older HTTP+SSE transport answers the newer one. */
const OLDER_TRANSPORT = [400, 404, 405];

/** The server no longer knows the session, so it did nothing with the request. */
export class SessionLost extends Error {}

/** One connection to an MCP server. Once closed, it stays so. */
export interface Session {
  isOpen(): boolean;
  list(signal: AbortSignal): Promise<Listed[]>;
  call(name: string, input: Input, signal: AbortSignal): Promise<CallToolResult>;
  close(): Promise<void>;
}

/** `closing` ends it at any time, also while it starts. */
export async function openSession(
  config: McpServer,
  profile: Profile,
  { execution, server }: Reach,
  closing: AbortSignal,
): Promise<Session> {
  const timeout = config.timeout_seconds * 1000;
  const late = `it did not answer within ${config.timeout_seconds} s`;
  const fill = (text: string): string => withSecrets(text, profile.secrets);
  const fillAll = (texts: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, fill(text)]));
  let client = new Client({ name: "molecule", version });
  let endedBy: string | undefined;

  function close(cause = "the connection was closed"): Promise<void> {
    endedBy ??= cause;
    return client.close().catch(() => {});
  }

  function explain(error: unknown): Error {
    if (endedBy) return new Error(endedBy);
    if (error instanceof McpError && error.code === ErrorCode.RequestTimeout) return new Error(late);
    if (!(error instanceof StreamableHTTPError)) return new Error(messageOf(error));
    const told = `it answered ${error.code}: ${error.message.replace(/^.*?endpoint: /, "")}`;
    // The protocol asks for 404, and many servers answer 400.
    const isLost = error.code === 404 || (error.code === 400 && /session|not initialized/i.test(error.message));
    return isLost ? new SessionLost(told) : new Error(told);
  }

  async function overPipes(argv: string[], variables: Record<string, string>): Promise<void> {
    // It is somebody else's program: it gets the secrets that its entry names, and no others.
    const env = { MOLECULE_WORKSPACE_TOKEN: "", ...variables };
    const child = await execution.start({ argv, env, profile: { ...profile, secrets: {} } });
    if (endedBy) return void (await child.stop());
    const transport = stdioTransport(child, MAX_MESSAGE_BYTES, (cause) => {
      endedBy ??= cause;
    });
    await client.connect(transport, { timeout });
  }

  async function overHttp(text: string, headers: Record<string, string>): Promise<void> {
    const url = URL.parse(text);
    if (!url || !/^https?:$/.test(url.protocol)) throw new Error("its url must be an http or https address");
    const route = execution.unavailable() ? relayedFetch(server) : directFetch;
    const fetch = boundedFetch(route, MAX_MESSAGE_BYTES, () => {
      void close(`it sent a message of more than ${MAX_MESSAGE_MIB} MiB`);
    });
    // Tools are listed afresh for each task, so no stream is held open for news of them.
    const withoutNews: FetchLike = async (to, init) =>
      init?.method === "GET" && !new Headers(init.headers).has("last-event-id")
        ? new Response(null, { status: 405 })
        : fetch(to, init);
    const requestInit = { headers };
    try {
      await client.connect(new StreamableHTTPClientTransport(url, { requestInit, fetch: withoutNews }), { timeout });
    } catch (error) {
      if (endedBy || !(error instanceof StreamableHTTPError) || !OLDER_TRANSPORT.includes(error.code ?? 0)) throw error;
      client = new Client({ name: "molecule", version });
      await client.connect(new SSEClientTransport(url, { requestInit, fetch }), { timeout }).catch(() => {
        throw error;
      });
    }
  }

  closing.throwIfAborted();
  closing.addEventListener("abort", () => close());
  const overdue = Promise.withResolvers<never>();
  const timer = setTimeout(() => overdue.reject(new Error(late)), timeout);
  try {
    const connecting =
      "url" in config
        ? overHttp(fill(config.url), fillAll(config.headers))
        : overPipes(argvOf(config).map(fill), fillAll(config.env));
    await Promise.race([connecting, overdue.promise]);
  } catch (error) {
    const failure = explain(error);
    await close();
    throw failure;
  } finally {
    clearTimeout(timer);
  }

  const fail = (error: unknown): Promise<never> => Promise.reject(explain(error));
  // The library never takes its listener off a signal, and would cancel requests that ended long ago.
  async function within<T>(signal: AbortSignal, send: (own: AbortSignal) => Promise<T>): Promise<T> {
    const own = new AbortController();
    const abort = (): void => own.abort(signal.reason);
    signal.throwIfAborted();
    signal.addEventListener("abort", abort);
    return send(own.signal)
      .catch(fail)
      .finally(() => signal.removeEventListener("abort", abort));
  }

  // Plain requests, since the library's own methods fail a whole list over one output schema that it cannot compile.
  return {
    close: () => close(),
    isOpen: () => endedBy === undefined,
    async list(stop) {
      const tools: Listed[] = [];
      let params: { cursor?: string } = {};
      for (let pages = 0; pages < MAX_PAGES && client.getServerCapabilities()?.tools; pages++) {
        const { tools: more, nextCursor } = await within(stop, (signal) =>
          client.request({ method: "tools/list", params }, ListToolsResultSchema, { signal, timeout }),
        );
        tools.push(...more);
        if (!nextCursor) break;
        params = { cursor: nextCursor };
      }
      return tools;
    },
    call: (name, input, stop) =>
      within(stop, (signal) =>
        client.request({ method: "tools/call", params: { name, arguments: input } }, CallToolResultSchema, {
          signal,
          timeout,
        }),
      ),
  };
}

/** `command: npx -y some-server` is how people write it. Split, not given to a shell, so that a secret stays text. */
function argvOf({ command, args }: { command: string; args: string[] }): string[] {
  if (args.length > 0) return [command, ...args];
  return (command.match(/"[^"]*"|'[^']*'|\S+/g) ?? []).map((word) => word.replace(/^(["'])(.*)\1$/s, "$2"));
}
