import { join } from "node:path";
import { createLog } from "../../src/infra/log.ts";
import { startSidecar } from "../../src/memory-sidecar/sidecar.ts";
import { afterTest } from "./cleanup.ts";
import { client } from "./client.ts";
import { startPlatform } from "./platform.ts";
import { freePort } from "./ports.ts";
import { freshStorage } from "./storage.ts";

export const SIDECAR_TOKEN = "token-of-this-test-sidecar";

export function sidecarDatabase(storage) {
  return storage.DATABASE_URL ?? `sqlite:${join(storage.MOLECULE_DATA_DIR, "molecule.db")}`;
}

/** The real sidecar in this process, on the database of `storage`. `start` runs it again on the same port. */
export async function runSidecar({ storage, env, clock } = {}) {
  storage ??= await freshStorage();
  const logs = [];
  const log = createLog({ level: "info", format: "json", write: (line) => logs.push(JSON.parse(line)) });
  const settings = {
    MEMORY_PLUGIN_DATABASE_URL: sidecarDatabase(storage),
    MEMORY_PLUGIN_LISTEN_ADDR: `127.0.0.1:${freePort()}`,
    MEMORY_PLUGIN_TOKEN: SIDECAR_TOKEN,
    ...env,
  };
  let running = null;
  async function start() {
    running = await startSidecar(settings, log, clock);
    afterTest(running.stop);
  }
  await start();
  const { url } = running;
  const platformEnv = { MEMORY_PLUGIN_URL: url, MEMORY_PLUGIN_TOKEN: SIDECAR_TOKEN, MEMORY_PLUGIN_DISABLE: "1" };
  return { ...client(url, SIDECAR_TOKEN), url, storage, logs, platformEnv, start, stop: () => running.stop() };
}

/** The settings under which a server spawns a sidecar as its store of record. A busy test machine needs the time. */
export const CUTOVER = {
  MEMORY_V2_CUTOVER: "true",
  MEMORY_PLUGIN_LISTEN_ADDR: "127.0.0.1:0",
  MEMORY_PLUGIN_TIMEOUT: "20s",
};

/** A server whose workspaces can `remember` and `recall`, with their own tokens. */
export async function startRemembering(env, options) {
  const platform = await startPlatform(env, options);

  async function member(name, parent, fields) {
    const workspace = await platform.workspace({ name, parent_id: parent?.id, ...fields });
    const path = `/workspaces/${workspace.id}/memories`;
    async function search(query = {}) {
      const { status, body } = await workspace.get(`${path}?${new URLSearchParams(query)}`);
      if (status !== 200) throw new Error(`search answered ${status}: ${JSON.stringify(body)}`);
      return body;
    }
    return {
      ...workspace,
      path,
      search,
      recall: async (query) => (await search(query)).map(({ content }) => content),
      async remember(content, scope = "LOCAL", namespace = undefined) {
        const { status, body } = await workspace.post(path, { content, scope, namespace });
        if (status !== 201) throw new Error(`commit answered ${status}: ${JSON.stringify(body)}`);
        return body.id;
      },
      /** An MCP bridge tool's result, or `{error}`. */
      async tool(tool, args = {}) {
        const call = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: tool, arguments: args } };
        const { body } = await workspace.post(`/workspaces/${workspace.id}/mcp`, call);
        return body.error ? { error: body.error.message } : JSON.parse(body.result.content[0].text);
      },
    };
  }

  const seed = (id, entries) => platform.app.db.write((tx) => platform.app.memories.seed(tx, id, entries));
  return { ...platform, member, seed };
}
