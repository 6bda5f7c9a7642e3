import { startModelServer } from "./model-server.ts";
import { startPlatform } from "./platform.ts";

export const KINDS = ["openai", "anthropic"];
export const PATHS = { openai: "v1/chat/completions", anthropic: "v1/messages" };

export function prompt(fields = {}) {
  return { model: "test-model", max_tokens: 100, messages: [{ role: "user", content: "Hello" }], ...fields };
}

/** A reply that stays open: the test sends its events, as objects or as raw text, and ends it. */
export function openStream() {
  let controller = null;
  const body = new ReadableStream({
    start(given) {
      controller = given;
    },
  });
  return {
    response: new Response(body, { headers: { "content-type": "text/event-stream" } }),
    send: (event) => controller.enqueue(typeof event === "string" ? event : `data: ${JSON.stringify(event)}\n\n`),
    end: () => controller.close(),
  };
}

export function textChunk(content, finish_reason = null) {
  return { choices: [{ index: 0, delta: { content }, finish_reason }] };
}

/** Reads a response until `wanted` has come, and gives all the text up to there. */
export async function readUntil(response, wanted) {
  let text = "";
  for await (const chunk of response.body.values({ preventCancel: true })) {
    text += Buffer.from(chunk);
    if (text.includes(wanted)) return text;
  }
  throw new Error(`the stream ended without ${wanted}: ${text}`);
}

/** A server with one provider of this kind behind it, and a workspace that calls it. */
export async function startGateway(script, { kind = "openai", env, ...options } = {}) {
  const model = startModelServer(script, options);
  const platform = await startPlatform({ ...model.env(kind), ...env });
  const agent = await platform.workspace();
  const base = `/workspaces/${agent.id}/llm/${kind}`;
  return {
    model,
    platform,
    agent,
    base,
    call: (fields, headers) => agent.post(`${base}/${PATHS[kind]}`, prompt(fields), headers),
    /** The response to a streamed call, unread. */
    open: (signal, fields) =>
      fetch(`${platform.url}${base}/${PATHS[kind]}`, {
        method: "POST",
        headers: { authorization: `Bearer ${agent.token}` },
        body: JSON.stringify(prompt({ stream: true, ...fields })),
        signal,
      }),
    metrics: async () => (await agent.get(`/workspaces/${agent.id}/metrics`)).body,
  };
}
