import { afterTest } from "./cleanup.ts";

const TOPICS = [/dog|puppy|hound/gi, /invoice|payment|bill/gi, /deploy|release|ship/gi];

/**
 * Stands in for OpenAI's `POST /v1/embeddings`. A vector counts the words of three topics, so that texts
 * with no word in common can be near. Set `failing` for a 500; `calls` holds what was sent.
 */
export function startEmbeddingsServer() {
  const state = { calls: [], failing: false };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const refuse = (status, message) => Response.json({ error: { message, type: "server_error" } }, { status });
      if (new URL(request.url).pathname !== "/v1/embeddings") return refuse(404, "Unknown request URL");
      if (request.headers.get("authorization") !== "Bearer test-key") return refuse(401, "Incorrect API key provided");
      if (state.failing) return refuse(500, "The server had an error");
      const { model, input } = await request.json();
      if (input.some((text) => text === "" || text.length > 8192 * 4)) return refuse(400, "Invalid 'input'");
      state.calls.push({ model, input });
      const data = input.map((text, index) => {
        return { object: "embedding", index, embedding: [...TOPICS.map((t) => text.match(t)?.length ?? 0), 0.1] };
      });
      const tokens = 7 * input.length;
      return Response.json({ object: "list", model, data, usage: { prompt_tokens: tokens, total_tokens: tokens } });
    },
  });
  afterTest(() => server.stop(true));
  const env = {
    OPENAI_BASE_URL: `${server.url.origin}/v1`,
    OPENAI_API_KEY: "test-key",
    MEMORY_EMBEDDING_MODEL: "openai:topics",
  };
  return Object.assign(state, { env });
}
