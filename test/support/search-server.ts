import { afterTest } from "./cleanup.ts";

/** A loopback stand-in for SearXNG's `/search`. A test changes `state` to make it fail in SearXNG's ways. */
export function startSearchServer() {
  const state = { formats: ["html", "json"], hits: 20, unresponsive: [] };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      const query = searchParams.get("q");
      if (pathname !== "/search") return new Response("Not Found", { status: 404 });
      if (!state.formats.includes(searchParams.get("format"))) return new Response("Forbidden", { status: 403 });
      if (query.startsWith("!!")) return Response.redirect(`${server.url}elsewhere`);
      const results = Array.from({ length: state.hits }, (_, index) => ({
        url: `https://site.test/${index + 1}`,
        title: `Hit ${index + 1}`,
        content: query,
        engine: "duckduckgo",
        score: 1 / (index + 1),
      }));
      return Response.json({ query, results, answers: [], infoboxes: [], unresponsive_engines: state.unresponsive });
    },
  });
  const stop = () => void server.stop(true);
  afterTest(stop);
  return { url: server.url.origin, state, stop };
}
