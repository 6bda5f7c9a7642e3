import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { CLOSED, startEnclosed } from "./support/enclosed.ts";
import { COUNTS, FLOODS, SIZES } from "./support/limits-table.ts";
import { SOAK } from "./support/seeded.ts";

const MEMORY_CAP_BYTES = 1024 ** 3;
const DEADLINE_MS = 20_000;
const AT_ONCE = 50;
const TIME_LIMIT_MS = 600_000;

const rowsOf = (table) => table.map(([what, limit, past, make, options]) => ({ what, limit, past, make, ...options }));
/** The slow rows take seconds each, so a soak tries them. */
const tried = (table) => rowsOf(table).filter(({ slow }) => SOAK || !slow);

/** Gives "taken", or the status of a refusal that names `limit`, if one is given. A stream is left open until the test ends. */
async function send(server, workspace, [route, body], { limit, asItself }) {
  const [method, path] = route.replace(" W", ` /workspaces/${workspace.id}`).split(" ");
  const response = await fetch(server.url + path, {
    method,
    headers: { authorization: `Bearer ${(asItself ? workspace : server.admin).token}` },
    body: typeof body === "string" || body instanceof FormData ? body : JSON.stringify(body),
    signal: method === "GET" && path.endsWith("/stream") ? undefined : AbortSignal.timeout(DEADLINE_MS),
  });
  if (!response.headers.get("content-type")?.includes("event-stream")) {
    const text = await response.text();
    const names = limit ? [String(limit), `${limit / 1024} KiB`, `${limit / 1024 ** 2} MiB`, "rate limit"] : ["error"];
    if (response.ok) return "taken";
    return names.some((name) => text.includes(name)) ? response.status : `${response.status} ${text.slice(0, 300)}`;
  }
  afterTest(() => response.body.cancel());
  return "taken";
}

test("the page states each limit that is tried here, and what happens past it", () => {
  const page = readFileSync(join(import.meta.dir, "../docs/limits.md"), "utf8").split("\n");
  for (const { what, limit, past } of rowsOf([...SIZES, ...COUNTS])) {
    const rows = page.filter((line) => line.startsWith(`| ${what}`)).sort((a, b) => a.indexOf(" |") - b.indexOf(" |"));
    const [, , stated = "", outcome = ""] = rows[0]?.split("|") ?? [];
    const [, number = "", unit] = /([\d,]+) ?(KiB|MiB)?/.exec(stated) ?? [];
    const value = Number(number.replaceAll(",", "")) * ({ KiB: 1024, MiB: 1024 ** 2 }[unit] ?? 1);
    expect({ what, value, outcome }).toEqual({ what, value: limit, outcome: expect.stringContaining(String(past)) });
  }
});

test(
  "a size at its limit is taken, and one more is refused",
  async () => {
    const server = await startEnclosed();
    const [found, wanted] = [{}, {}];
    for (const { what, limit, past, make, asItself } of tried(SIZES).filter(({ farOnly }) => !farOnly)) {
      const workspace = await server.workspace();
      const ofSize = (size) => send(server, workspace, make(size, workspace.id), { limit, asItself });
      found[what] = { over: await ofSize(limit + 1), at: await ofSize(limit) };
      wanted[what] = { over: past, at: "taken" };
    }
    expect(found).toEqual(wanted);
  },
  TIME_LIMIT_MS,
);

test(
  "a count stops at its limit, even when requests arrive together",
  async () => {
    const server = await startEnclosed();
    const [found, wanted] = [{}, {}];
    for (const { what, limit, past, make, asItself, atFirst = 0, external } of tried(COUNTS)) {
      const workspace = await server.workspace({ external });
      const answers = [];
      while (answers.length < limit + AT_ONCE) {
        const numbers = Array.from({ length: AT_ONCE }, (_, at) => answers.length + at);
        answers.push(
          ...(await Promise.all(
            numbers.map((n) => send(server, workspace, make(n, workspace.id), { limit, asItself })),
          )),
        );
      }
      const refused = answers.filter((answer) => answer !== "taken");
      found[what] = { taken: atFirst + answers.length - refused.length, past: [...new Set(refused)] };
      wanted[what] = { taken: limit, past: [past] };
    }
    expect(found).toEqual(wanted);
  },
  TIME_LIMIT_MS,
);

test(
  "far over a limit, the binary refuses within a deadline and a memory cap, and goes on serving",
  async () => {
    const env = { MOLECULE_PROVISIONER: "none", DOCKER_HOST: "tcp://127.0.0.1:1", OPENAI_BASE_URL: CLOSED };
    const server = await serveBinary({ ...env, MOLECULE_GITHUB_API_URL: CLOSED });
    // An address-space limit would not do: the runtime reserves many gigabytes that it never touches.
    const peakBytes = () =>
      1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid()}/status`, "utf8"))[1]);
    const watch = setInterval(() => {
      if (peakBytes() < MEMORY_CAP_BYTES) return;
      clearInterval(watch);
      void server.kill();
    }, 50);
    afterTest(() => clearInterval(watch));
    const workspace = await server.workspace();
    const [found, wanted] = [{}, {}];
    async function tryOut(what, request, options, status) {
      const answer = await send(server, workspace, request, options).catch(String);
      [found[what], wanted[what]] = [answer, status];
      expect(peakBytes()).toBeLessThan(MEMORY_CAP_BYTES);
    }

    for (const { what, limit, past, make, asItself, far = 20 * limit } of tried(SIZES)) {
      await tryOut(what, make(far, workspace.id), { asItself }, past);
    }
    for (const { route, megabytes, limit = 2_000_000, past = 413, asItself } of FLOODS) {
      const flood = `[${"[],".repeat((megabytes * 1024 ** 2) / 3)}0]`;
      await tryOut(route, [route, flood], { limit, asItself }, past);
    }
    expect(found).toEqual(wanted);
    expect((await server.admin.get("/workspaces")).body).toHaveLength(1);
  },
  TIME_LIMIT_MS,
);
