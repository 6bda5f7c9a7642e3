import { expect, test } from "bun:test";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { afterTest } from "../../../test/support/cleanup.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { startSearchServer } from "../../../test/support/search-server.ts";
import { systemDial } from "../delivery/dial.ts";
import { htmlToText } from "./html-text.ts";

const PUBLIC = "93.184.216.34";
const NAMES = { "site.test": [PUBLIC], "inner.test": ["10.1.2.3"], "both.test": [PUBLIC, "127.0.0.1"] };
const typed = (body, type, more) => new Response(body, { headers: { "content-type": type, ...more } });
const redirect = (location) => new Response(null, { status: 302, headers: { location } });

/** The resolver and the dialer are the test's own: `respond` answers in place of any address. */
async function setUp(respond, { config = "tools: [web_fetch, web_search]", env } = {}) {
  const dialled = [];
  const server = await startPlatform(
    { MOLECULE_AGENT_ALLOW_CIDRS: "10.0.0.0/8", ...env },
    {
      resolve: async (host) => NAMES[host] ?? [],
      async dial(address, url, init) {
        dialled.push(`${address} ${url}`);
        return respond(url, init);
      },
    },
  );
  const workspace = await server.workspace();
  await server.admin.put(`/workspaces/${workspace.id}/files/config.yaml`, { content: config });
  const post = (route, body, as = workspace) => as.post(`/workspaces/${workspace.id}/web/${route}`, body);
  return { server, dialled, post, get: async (url) => (await post("fetch", { url })).body };
}

test("a page is fetched from the checked address, through redirects, and comes back as text", async () => {
  const { get, dialled } = await setUp(({ pathname }) =>
    pathname === "/old" ? redirect("/new/") : typed('<h1>Hi</h1><p>See <a href="more">this</a>.', "text/html"),
  );
  expect(await get("https://site.test/old")).toEqual({
    url: "https://site.test/new/",
    text: "# Hi\n\nSee this <https://site.test/new/more>.",
  });
  expect(dialled).toEqual([`${PUBLIC} https://site.test/old`, `${PUBLIC} https://site.test/new/`]);
});

test("no address that is not public is dialled, at first or after a redirect, whatever is open to push agents", async () => {
  const { get, dialled } = await setUp(({ searchParams }) => redirect(searchParams.get("to")));
  const hosts = ["localhost:9", "LOCALHOST", "127.1", "[::1]", "10.1.2.3", "inner.test", "both.test", "169.254.1.1"];
  for (const url of hosts.map((host) => `http://${host}/`)) {
    expect(await get(url)).toEqual({ error: "only public addresses can be fetched" });
    expect(await get(`http://site.test/?to=${url}`)).toEqual({ error: "only public addresses can be fetched" });
  }
  expect((await get("http://site.test/?to=ftp://site.test/")).error).toContain("http or https");
  expect(dialled.filter((line) => !line.startsWith(`${PUBLIC} http://site.test/`))).toEqual([]);
});

test("only the workspace's own token is served, and only for a tool that its config lists", async () => {
  const { server, post, dialled } = await setUp(() => typed("x", "text/plain"), { config: "tools: [web_search]" });
  const url = "http://site.test/";
  expect(await post("fetch", { url })).toMatchObject({ status: 403, body: { error: expect.stringMatching(/tools/) } });
  expect((await post("search", { query: "x" }, server.admin)).status).toBe(403);
  expect((await post("search", { query: "x" })).body.error).toContain("MOLECULE_SEARCH_URL");
  expect(dialled).toEqual([]);
});

test("charsets and compression are honoured", async () => {
  const latin = (text) => Buffer.from(text, "latin1");
  const japanese = Buffer.from("93fa967b", "hex");
  const pages = [
    ["café", () => typed(latin("café"), "text/plain; charset=ISO-8859-1")],
    ["café", () => typed(latin("<p>café"), "text/html")],
    ["café", () => typed(Buffer.from("café"), "text/html; charset=nonsense")],
    ["café", () => typed(Buffer.from("\uFEFFcafé", "utf16le"), "text/html; charset=utf-8")],
    ["日本", () => typed(Buffer.concat([latin('<meta charset="Shift_JIS">'), japanese]), "text/html")],
    ["café", () => typed(gzipSync("café"), "text/plain", { "content-encoding": "gzip" })],
    ['{"a":"<b>"}', () => typed(brotliCompressSync('{"a":"<b>"}'), "application/json", { "content-encoding": "br" })],
  ];
  const { get } = await setUp(({ pathname }) => pages[pathname.slice(1)][1]());
  for (const [index, [text]] of pages.entries()) expect((await get(`http://site.test/${index}`)).text).toBe(text);
});

test("the real dialer leaves a compressed page for us to inflate, and names the host", async () => {
  const answer = ({ headers }) => typed(gzipSync(headers.get("host")), "text/plain", { "content-encoding": "gzip" });
  const site = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answer });
  afterTest(() => site.stop(true));
  const { get } = await setUp((url, init) => systemDial("127.0.0.1", url, init));
  expect((await get(`http://site.test:${site.port}/`)).text).toBe(`site.test:${site.port}`);
});

test("a page that cannot be read is refused with the cause", async () => {
  const endless = () => new ReadableStream({ pull: (stream) => stream.enqueue(Buffer.alloc(2 ** 20, "a")) });
  const pages = [
    ["larger than 10 MiB", () => typed(endless(), "text/plain")],
    [
      "larger than 10 MiB",
      () => typed(gzipSync(Buffer.alloc(11 * 2 ** 20)), "text/html", { "content-encoding": "gzip" }),
    ],
    ["redirects more than 10 times", () => redirect("/2")],
    ["is application/pdf", () => typed("%PDF", "application/pdf")],
    ["answered 404 Not Found", () => new Response("gone", { status: 404 })],
    ["could not be read", () => typed("not gzip", "text/plain", { "content-encoding": "gzip" })],
    ["could not be reached", () => Promise.reject(new Error("refused"))],
  ];
  const { get } = await setUp(({ pathname }) => pages[pathname.slice(1)][1]());
  for (const [index, [cause]] of pages.entries())
    expect((await get(`http://site.test/${index}`)).error).toContain(cause);
  expect((await get("http://unknown.test/")).error).toContain("cannot be resolved");
});

test.each([
  ["<title>T</title><style>a{}</style><script>x('<p>')</script><nav>menu</nav><p hidden>no<p>a &amp; b", "T\n\na & b"],
  ["<ul><li>one<li><p>two <b>bold</b>er</ul>after<br>line", "- one\n\n- two bolder\n\nafter\nline"],
  ["<table><tr><th>a<th>b<tr><td>1<td>2</table>", "a | b\n1 | 2"],
  ["<pre>if a &lt; b:\n    c</pre>", "```\nif a < b:\n    c\n```"],
  ['<a href="javascript:x">a</a> <a href="#top">b</a> <img alt="c">', "a b [image: c]"],
  [`start${"<div>".repeat(100_000)}`, expect.stringMatching(/^start\n\n\[The rest .* nested too deeply/)],
])("HTML case %# becomes readable text", async (html, text) => {
  expect(await htmlToText(html, new URL("http://site.test/"), new AbortController().signal)).toEqual(text);
});

test("a search gives the first results, and each way in which SearXNG fails is named", async () => {
  const searx = startSearchServer();
  const config = "tools: [web_search]\ntool_configs: {web_search: {max_results: 2}}";
  const { post } = await setUp(null, { config, env: { MOLECULE_SEARCH_URL: `${searx.url}/` } });
  const find = async (query) => (await post("search", { query })).body;

  const { results } = await find("tea & format=csv");
  expect(results).toEqual(
    [1, 2].map((n) => ({ title: `Hit ${n}`, url: `https://site.test/${n}`, snippet: "tea & format=csv" })),
  );
  expect((await find("!!g tea")).error).toContain("redirects are not followed");
  expect((await find(" ")).error).toBe("the query is empty");
  searx.state.hits = 0;
  expect(await find("tea")).toEqual({ results: [] });
  searx.state.unresponsive = [["duckduckgo", "CAPTCHA"]];
  expect((await find("tea")).error).toContain("duckduckgo: CAPTCHA");
  searx.state.formats = ["html"];
  expect((await find("tea")).error).toContain("search.formats");
  searx.stop();
  expect((await find("tea")).error).toContain("could not be reached");
});

test("the relay reaches the configured MCP servers alone, and private ones only in an opened range", async () => {
  const config = "mcp_servers: {a: {url: 'http://inner.test/mcp'}, b: {url: 'http://localhost:9/mcp'}}";
  const { post, dialled } = await setUp(() => new Response("<b>no</b>", { status: 401 }), { config });
  const send = (url) => post("relay", { url, method: "POST", headers: {}, body: "{}" });

  const { status, headers } = await send("http://inner.test/mcp");
  expect([status, JSON.parse(headers.get("x-relayed")).status]).toEqual([200, 401]);
  expect((await send("http://site.test/mcp")).status).toBe(403);
  expect((await send("http://localhost:9/mcp")).body.error).toContain("MOLECULE_AGENT_ALLOW_CIDRS");
  expect(dialled).toEqual(["10.1.2.3 http://inner.test/mcp"]);
});
