import { expect, test } from "bun:test";
import { joinAs } from "./support/agents.ts";
import { AGENT_URL, startEnclosed } from "./support/enclosed.ts";
import { goodRequests } from "./support/good-requests.ts";
import { exampleOf, oddRequests, TIME_LIMIT_MS } from "./support/odd-requests.ts";

/** A good request for an operation, about a new workspace and whatever else it names. */
async function goodRequest(server, { method, path, parameters = [], requestBody, "x-access": who }) {
  const me = await joinAs(server, { url: AGENT_URL });
  const label = `${method} ${path.replace(/^\/workspaces\/{id}/, "W")}`;
  const known = Object.entries(goodRequests(server, me)).find(([pattern]) => new RegExp(pattern).test(label));
  const {
    as = who === "own" ? me : server.admin,
    params,
    fields,
    minutesApart,
    ...stated
  } = (await known?.[1]()) ?? {};
  const named = (place) => parameters.filter((one) => one.in === place).map(({ name }) => name);
  const schema = requestBody?.content["application/json"]?.schema;
  return {
    method,
    path,
    me,
    params: Object.fromEntries(named("path").map((name) => [name, params?.[name] ?? (name === "id" ? me.id : "a")])),
    query: Object.fromEntries(named("query").map((name) => [name])),
    body: schema && JSON.parse(JSON.stringify({ ...exampleOf(schema), ...fields })),
    headers: { authorization: `Bearer ${as.token}` },
    // Where a rate is limited, the clock moves on before each request.
    sign: minutesApart && (() => void server.clock.advance(minutesApart * 60_000)),
    ...stated,
  };
}

test(
  "no odd value in the path, query or body of any route brings a 500 or a hang, or breaks a list",
  async () => {
    const server = await startEnclosed();
    const operations = Object.entries((await server.admin.get("/openapi.json")).body.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
    );
    const odd = oddRequests(server);
    const lists = operations.filter(
      ({ method, path }) => method === "GET" && !/{(?!id})|stream|inbox|test-token/.test(path),
    );
    const headers = { authorization: `Bearer ${server.admin.token}` };
    const read = ({ path }, { me }, after) =>
      odd.send({ method: "GET", path, params: { id: me.id }, headers }, {}, `GET ${path} ${after}`);

    for (const operation of operations) {
      const label = `${operation.method} ${operation.path}`;
      const above = lists.filter(({ path }) => path.includes("{id}") && operation.path.startsWith(path));
      const nearest = above.sort((a, b) => b.path.length - a.path.length)[0];
      const last = await odd.spoil(
        label,
        () => goodRequest(server, operation),
        (good, after) => nearest && read(nearest, good, after),
      );
      if (last.body === undefined) continue;
      const own = lists.filter(({ path }) => path.includes("{id}"));
      await Promise.all(own.map((list) => read(list, last, `after ${label}`)));
    }
    for (const list of lists.filter(({ path }) => !path.includes("{") && path !== "/ws")) {
      const { status } = await read(list, { me: {} }, "at the end");
      if (status !== 200 && !list.path.endsWith("/preview")) odd.note(`GET ${list.path} at the end`, String(status));
    }

    expect(odd.faults()).toEqual([]);
    expect(server.strays).toEqual([]);
    expect({}.polluted).toBeUndefined();
  },
  TIME_LIMIT_MS,
);
