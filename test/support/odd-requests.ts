import { spyOn } from "bun:test";
import { afterTest } from "./cleanup.ts";
import { holdsHalfAPair, jsonSpoilers, ODD_URL_PARTS } from "./odd-values.ts";
import { SEED, SOAK } from "./seeded.ts";

const WAYS_FOR_A_PLACE = SOAK ? 24 : 2;
const PATIENCE_MS = 20_000;
export const TIME_LIMIT_MS = SOAK ? 3_600_000 : 300_000;

/** Those of `ways` that the seed and `label` pick. */
export function someOf(ways, label) {
  const ranked = ways.map((way, at) => ({ way, rank: Number(Bun.hash(`${SEED} ${label} ${at}`)) }));
  return ranked
    .sort((a, b) => a.rank - b.rank)
    .slice(0, WAYS_FOR_A_PLACE)
    .map(({ way }) => way);
}

/** A value that fits `schema`, with every optional field. */
export function exampleOf(schema = {}) {
  const [type] = [schema.type].flat();
  const { anyOf, properties = {}, items, minimum = 1, default: usual } = schema;
  if (anyOf) return exampleOf(anyOf[0]);
  const fields = () => Object.fromEntries(Object.entries(properties).map(([name, one]) => [name, exampleOf(one)]));
  const made = { object: fields, array: () => [exampleOf(items)], boolean: () => false };
  return (
    schema.const ??
    schema.enum?.[0] ??
    usual ??
    made[type]?.() ??
    (/integer|number/.test(type) ? Math.max(minimum, 1) : "a")
  );
}

/** Until the test ends, `fetch` reaches only these origins. Gives the list of others that were asked for. */
export function confineFetch(origins) {
  const [real, strays] = [fetch, []];
  const spy = spyOn(globalThis, "fetch").mockImplementation((target, init) => {
    const { origin } = new URL(target.url ?? target);
    if (origins.includes(origin)) return real(target, init);
    strays.push(origin);
    return Promise.reject(new Error(`${origin} is outside the test`));
  });
  afterTest(() => spy.mockRestore());
  return strays;
}

/** The lines of level `error` that have been logged since the last call. */
export function takeErrors(logs) {
  return logs.splice(0).filter((line) => line.includes('"level":"error"'));
}

const escaped = (fields = {}) =>
  Object.fromEntries(Object.entries(fields).map(([k, v]) => [k, encodeURIComponent(v).replaceAll("%2F", "/")]));

/** Each gives a spoiled copy of a request. `pinned` names the fields that are left as they are. */
function spoilersOf(label, { params, query, body, pinned = [] }) {
  const inUrl = (part, fields = {}) =>
    Object.keys(fields).map((name) => ({
      name: `${part} ${name}`,
      ways: ODD_URL_PARTS.map((odd) => () => ({ [part]: { [name]: odd } })),
    }));
  const inBody = (body === undefined ? [] : jsonSpoilers(body)).map(({ name, ways }) => ({
    name: `body ${name}`,
    ways: ways.map((way) => (good) => ({ json: way(good.body) })),
  }));
  const keepsPinned = (way) => {
    const { json } = way({ body });
    return json === undefined || pinned.every((field) => json.includes(`"${field}":${JSON.stringify(body[field])}`));
  };
  return [...inUrl("params", params), ...inUrl("query", query), ...inBody].flatMap(({ name, ways }) => {
    const allowed = pinned.length > 0 ? ways.filter(keepsPinned) : ways;
    return someOf(allowed, label + name).map((way) => ({ name, way }));
  });
}

/**
 * Sends good and spoiled requests to a server in this process, and keeps what went wrong in `faults`.
 * A request is `{method, path, params, query, body, headers}`, with `{name}` in its path for each of `params`.
 */
export function oddRequests({ url, logs }) {
  const faults = new Map();
  function note(where, what) {
    if (faults.has(where)) return;
    faults.set(where, `${where}: ${what.slice(0, 900)}`);
    // A soak is long, and may be cut short.
    if (SOAK) console.error(faults.get(where));
  }

  async function send(request, spoiled = {}, where = `${request.method} ${request.path}`) {
    const params = { ...escaped(request.params), ...spoiled.params };
    const query = Object.entries({ ...escaped(request.sent), ...spoiled.query }).map((pair) => pair.join("="));
    const target = `${request.path.replace(/{(\w+)}/g, (_, name) => params[name])}?${query.join("&")}`;
    const body = spoiled.json ?? request.form ?? JSON.stringify(request.body);
    const headers = { ...request.headers, ...request.sign?.(body) };
    const fail = (what) => note(where, `${JSON.stringify(spoiled).slice(0, 250)} → ${what}`);
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await fetch(url + target, { method: request.method, headers, body, signal, redirect: "manual" });
      const type = response.headers.get("content-type") ?? "";
      const text = type.includes("event-stream") ? ((await response.body.cancel()) ?? "") : await response.text();
      const [logged] = takeErrors(logs);
      if (response.status === 500 || logged) fail(`${response.status} ${logged ?? text}`);
      else if (type.includes("json") && holdsHalfAPair(text)) fail("half a surrogate pair in the answer");
      return { status: response.status, ok: response.ok, text };
    } catch (error) {
      fail(String(error));
      return { status: 0, ok: false, text: "" };
    }
  }

  /**
   * `prepare` makes real objects and gives a good request for them, which must get its `status`, or any 2xx.
   * It is called again once a request has used them up; `fresh` renews what may be sent only once.
   * `readBack` is called after each spoiled request that was accepted. Gives the last good request.
   */
  async function spoil(label, prepare, readBack = () => {}) {
    let good = await prepare();
    const first = await send(good);
    if (good.status ? first.status !== good.status : !first.ok) {
      note(label, `the good request got ${first.status} ${first.text}`);
    }
    const usesUp = good.usesUp ?? (good.method === "DELETE" || (await send(good)).status !== first.status);
    let spent = true;
    for (const { name, way } of spoilersOf(label, good)) {
      if (usesUp && spent) good = await prepare();
      Object.assign(good, good.fresh?.());
      spent = (await send(good, way(good), `${label}, ${name}`)).ok;
      if (spent && good.method !== "GET") await readBack(good, `after ${label}, ${name}`);
    }
    return good;
  }

  return { send, spoil, note, faults: () => [...faults.values()] };
}
