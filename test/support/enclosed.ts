import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { noBackend } from "../../src/infra/launchers/none.ts";
import { rpcReply } from "./agents.ts";
import { afterTest, tempDir } from "./cleanup.ts";
import { confineFetch } from "./odd-requests.ts";
import { startPlatform } from "./platform.ts";
import { startTelegramServer } from "./telegram-server.ts";

export const CLOSED = "http://127.0.0.1:1";
export const AGENT_URL = "https://agent.test/a2a";
export const WEBHOOK_SECRET = "webhook-secret-of-this-test";

/** Takes every launch and runs nothing, so that the routes for managed agents do their work. */
function idleBackend() {
  const running = new Map();
  return {
    ...noBackend,
    launches: true,
    start: async ({ workspaceId, generation }) => void running.set(workspaceId, { workspaceId, generation }),
    stop: async (workspaceId) => void running.delete(workspaceId),
    list: async () => [...running.values()],
  };
}

/**
 * A server that may be sent anything, since its every way out ends in the test: at a stand-in, a closed port or the
 * injected dialer, which gives what `answer` does. `strays` lists whatever else it tried to fetch, which was not sent.
 */
export async function startEnclosed({ env = {}, answer = () => Response.json(rpcReply({ id: 1 }, "a")) } = {}) {
  const completion = { choices: [{ message: { content: "a" } }], usage: { prompt_tokens: 1, completion_tokens: 1 } };
  const model = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json(completion) });
  afterTest(() => model.stop(true));
  const plugins = tempDir();
  mkdirSync(join(plugins, "a"));
  writeFileSync(join(plugins, "a/plugin.yaml"), "name: a\nversion: 1.0.0\n");
  const settings = {
    OPENAI_BASE_URL: model.url.origin,
    ANTHROPIC_BASE_URL: model.url.origin,
    TELEGRAM_API_URL: startTelegramServer().url,
    MOLECULE_GITHUB_API_URL: CLOSED,
    MOLECULE_SEARCH_URL: CLOSED,
    DOCKER_HOST: "tcp://127.0.0.1:1",
    MOLECULE_PLUGINS_DIR: plugins,
    GITHUB_WEBHOOK_SECRET: WEBHOOK_SECRET,
    MOLECULE_LOG_FORMAT: "json",
    RATE_LIMIT: "100000000",
    ...env,
  };
  const ways = { resolve: async () => ["93.184.216.34"], dial: async () => answer(), backend: idleBackend() };
  const server = await startPlatform(settings, ways);
  const standIns = Object.values(settings).filter((value) => value.startsWith("http://127.0.0.1:"));
  return { ...server, strays: confineFetch([server.url, ...standIns].map((url) => new URL(url).origin)) };
}
