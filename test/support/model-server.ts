import { afterTest } from "./cleanup.ts";
import { anthropic } from "./model-server-anthropic.ts";
import { openai } from "./model-server-openai.ts";

export const MODEL_KEY = "sk-key-of-the-loopback-model-server";
export const MODEL_NAME = "test-model";

const FORMAT_BY_PATH = { "/v1/chat/completions": openai, "/v1/messages": anthropic };

const tokensIn = (value) => Math.ceil(JSON.stringify(value).length / 4);

/**
 * A loopback stand-in for a model service, in OpenAI's format and in Anthropic's.
 *
 * `script` may be async. It gets `{format, model, system, messages, last, tools, body, headers, signal}`, where a
 * message is `{role: "user" | "assistant" | "tool", text, toolCalls?, toolCallId?}`, and returns one of:
 * - a string;
 * - `{text, toolCalls: [{name, input}], usage: {input, output}, chunkDelayMs, truncated}`. A string as `input` goes
 *   out as it is, valid JSON or not; `usage: null` leaves usage out; `truncated` ends at the output limit;
 * - `{status, error, headers}`;
 * - a `Response`.
 *
 * Options: `apiKey` (null asks for none), `models` (any other is then refused), `pageSize` for Anthropic's model
 * list, and `contextWindow` in tokens of four characters of JSON.
 *
 * `requests` holds every call in the form that the script gets; one that never reached it also has `refusal`.
 */
export function serveModel(script, { apiKey = MODEL_KEY, models, pageSize = 1000, contextWindow } = {}) {
  const requests = [];
  const listed = models ?? [MODEL_NAME];

  function refusalOf(format, call, inputTokens) {
    if (models && !models.includes(call.model)) return format.unknownModel(call.model);
    const overflows = contextWindow && inputTokens > contextWindow;
    return format.fault(call.body, call.headers) ?? (overflows ? format.overflow(inputTokens, contextWindow) : null);
  }

  async function infer(format, request, keyRefusal) {
    const body = await request.json().catch(() => null);
    if (!body?.model || !Array.isArray(body.messages) || body.messages.length === 0) {
      return failure(format, keyRefusal ?? { status: 400, error: "the body must be JSON with a model and messages" });
    }
    const read = format.read(body);
    const { signal } = request;
    const headers = Object.fromEntries(request.headers);
    const call = { format: format.name, model: body.model, ...read, last: read.messages.at(-1), body, headers, signal };
    requests.push(call);

    const input = tokensIn([body.system, body.messages, body.tools]);
    const refusal = keyRefusal ?? refusalOf(format, call, input);
    if (refusal) {
      call.refusal = refusal.error;
      return failure(format, refusal);
    }
    const scripted = await script(call);
    if (scripted instanceof Response) return scripted;
    if (scripted?.status) return failure(format, scripted);
    const reply = completeReply(typeof scripted === "string" ? { text: scripted } : scripted, input);
    return body.stream
      ? stream(format.events(reply, body), reply.chunkDelayMs)
      : Response.json(format.whole(reply, body));
  }

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      const format = FORMAT_BY_PATH[pathname] ?? (request.headers.has("anthropic-version") ? anthropic : openai);
      const key = format.keyOf(request.headers);
      const keyRefusal = apiKey === null || key === apiKey ? null : format.wrongKey(key);
      if (request.method === "POST" && FORMAT_BY_PATH[pathname]) return infer(format, request, keyRefusal);
      if (request.method !== "GET" || pathname !== "/v1/models") {
        return failure(format, { status: 404, error: `Invalid URL (${request.method} ${pathname})` });
      }
      return keyRefusal ? failure(format, keyRefusal) : Response.json(format.list(listed, searchParams, pageSize));
    },
  });

  const url = `http://127.0.0.1:${server.port}`;
  return {
    url,
    requests,
    apiKey,
    /** The server settings that connect it and make it the default model. */
    env: (kind = "openai") => ({
      [`${kind.toUpperCase()}_BASE_URL`]: kind === "openai" ? `${url}/v1` : url,
      ...(apiKey === null ? {} : { [`${kind.toUpperCase()}_API_KEY`]: apiKey }),
      MOLECULE_DEFAULT_MODEL: `${kind}:${listed[0]}`,
    }),
    stop: () => void server.stop(true),
  };
}

/** `serveModel`, stopped after the test. */
export function startModelServer(script, options) {
  const server = serveModel(script, options);
  afterTest(server.stop);
  return server;
}

function completeReply({ text = "", toolCalls = [], usage, ...rest }, input) {
  const calls = toolCalls.map(({ id = `call_${crypto.randomUUID().slice(0, 8)}`, name, input: given = {} }) => {
    const json = typeof given === "string" ? given : JSON.stringify(given);
    return { id, name, json, pieces: json.match(/.{1,7}/gsu) ?? [] };
  });
  const counted = {
    input: usage?.input ?? usage?.input_tokens ?? input,
    output: usage?.output ?? usage?.output_tokens ?? tokensIn(text + calls.map((call) => call.json).join("")),
  };
  const pieces = text.match(/\S{1,200}\s*|\s+/gu) ?? [];
  return { ...rest, text, pieces, calls, usage: usage === null || usage === false ? null : counted };
}

function failure(format, refusal) {
  return Response.json(format.error({ error: "The server had an error.", ...refusal }), {
    status: refusal.status,
    headers: refusal.headers,
  });
}

function stream(events, delayMs) {
  const body = new ReadableStream({
    async pull(controller) {
      if (delayMs) await Bun.sleep(delayMs);
      const { value, done } = events.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
  });
  return new Response(body, { headers: { "content-type": "text/event-stream; charset=utf-8" } });
}
