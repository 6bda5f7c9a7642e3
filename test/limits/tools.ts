import { expect } from "bun:test";
import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FILE_TOOLS } from "../../src/agent/tools/files.ts";
import { createMcpPool } from "../../src/agent/tools/mcp/pool.ts";
import { openSession } from "../../src/agent/tools/mcp/session.ts";
import { bounded, page } from "../../src/agent/tools/paging.ts";
import { openWorkingFolder } from "../../src/agent/working-folder.ts";
import { fetchPage } from "../../src/platform/web/fetch-page.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { startMcpServer } from "../support/mcp-server.ts";
import { startPlatform } from "../support/platform.ts";
import { startSearchServer } from "../support/search-server.ts";
import { configOf } from "./programs.ts";
import { KIB, list, padded, table, word } from "./sizes.ts";
import { holdTimeouts, unlessAborted } from "./time.ts";
import { capped, edge, timed } from "./trials.ts";

const PAGE = "https://site.test/";
const reach = { execution: { unavailable() {} } };
const plain = (body) => new Response(body, { headers: { "content-type": "text/plain" } });

function untilTestEnds() {
  const ending = new AbortController();
  afterTest(() => ending.abort());
  return ending.signal;
}

function useFileTool(name, dir, path) {
  return FILE_TOOLS.find((tool) => tool.name === name).run({ path }, { folder: openWorkingFolder(dir), job: {} });
}

/** The resolver and the dialer are the test's own: `respond` answers in place of any address. */
async function startWeb(respond, env) {
  const server = await startPlatform(env, {
    resolve: async () => ["93.184.216.34"],
    dial: (_address, _url, init) => respond(init),
  });
  const workspace = await server.workspace();
  const content = JSON.stringify({ tools: ["web_fetch", "web_search"], mcp_servers: { a: { url: PAGE } } });
  await server.admin.put(`/workspaces/${workspace.id}/files/config.yaml`, { content });
  return (route, body) => workspace.post(`/workspaces/${workspace.id}/web/${route}`, body);
}

/** How many tools are offered of servers that have so many each, which they list one to a page. */
async function offered(counts) {
  const urls = counts.map((count) => startMcpServer(table(count, (at) => [`t${at}`, null])).url);
  const config = configOf({ mcp_servers: table(urls.length, (at) => [`s${at}`, { url: urls[at] }]) });
  const signal = untilTestEnds();
  return (await createMcpPool(reach, signal).lease({ profile: { config, secrets: {} }, signal })).tools.length;
}

export const TOOLS = {
  "A tool's result": [
    capped(() => (size) => {
      const [cut, paged] = [bounded("§".repeat(size)), page("§".repeat(size), "0", "file")].map(
        (shown) => shown.split("§").length - 1,
      );
      expect(paged).toBe(cut);
      return cut;
    }),
  ],
  "A file that a tool reads": [
    edge(
      "MiB",
      () => (size, isOver) => {
        const dir = tempDir();
        writeFileSync(join(dir, "a"), isOver ? "" : word(size));
        truncateSync(join(dir, "a"), size);
        useFileTool("read_file", dir, "a");
      },
      { far: 200 },
    ),
    capped(
      () => (count) => {
        const dir = tempDir();
        for (let at = 0; at < count; at++) writeFileSync(join(dir, `f${at}`), "");
        return useFileTool("list_files", dir).match(/bytes/g).length;
      },
      { far: 3 },
    ),
  ],
  "A web page": [
    edge("is larger than", () => (size) => fetchPage(async () => plain(word(size)), PAGE, untilTestEnds()), { far: 5 }),
    edge("redirects more than", () => (redirects) => {
      let sent = 0;
      return fetchPage(async () => (sent++ < redirects ? Response.redirect(PAGE) : plain("a")), PAGE, untilTestEnds());
    }),
    timed("within", () => {
      const timeouts = holdTimeouts();
      return async (ms) => {
        const post = await startWeb(({ signal }) =>
          unlessAborted(
            signal,
            timeouts.pass(ms).then(() => plain("a")),
          ),
        );
        return post("fetch", { url: PAGE });
      };
    }),
  ],
  "A web search": [
    edge(/^400 .*query/, async () => {
      const post = await startWeb(null, { MOLECULE_SEARCH_URL: startSearchServer(() => []).url });
      return (size) => post("search", { query: word(size) });
    }),
  ],
  "MCP servers of a workspace": [
    capped(
      () => (count) => configOf({ mcp_servers: table(count, (at) => [`s${at}`, { url: PAGE }]) }).mcp_servers.length,
    ),
    capped(() => (count) => offered(list(Math.ceil(count / 40), (at) => Math.min(40, count - 40 * at))), { far: 2 }),
    capped(() => (pages) => offered([pages])),
  ],
  "A message from an MCP server": [
    edge(
      "more than",
      () => async (size) => {
        const [server] = configOf({
          mcp_servers: { a: { url: startMcpServer({ long: () => word(size) }).url } },
        }).mcp_servers;
        const signal = untilTestEnds();
        return (await openSession(server, { secrets: {} }, reach, signal)).call("long", {}, signal);
      },
      { far: 2, under: KIB },
    ),
  ],
  "A request to an MCP server": [
    edge(
      /^413/,
      async () => {
        const post = await startWeb(async () => plain("a"));
        return (size) => post("relay", padded({ url: PAGE, method: "POST", headers: {}, body: "{}" }, size));
      },
      { far: 3 },
    ),
  ],
};
