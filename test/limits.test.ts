import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { ACCESS } from "./limits/access.ts";
import { CHANNELS } from "./limits/channels.ts";
import { CODING_AGENTS } from "./limits/coding-agents.ts";
import { CONTROL_PLANE } from "./limits/control-plane.ts";
import { FILES } from "./limits/files.ts";
import { LINK } from "./limits/link.ts";
import { MEMORY } from "./limits/memory.ts";
import { MESSAGES } from "./limits/messages.ts";
import { MODELS } from "./limits/models.ts";
import { ORGS } from "./limits/orgs.ts";
import { OVERSIGHT } from "./limits/oversight.ts";
import { ROWS, rowOf } from "./limits/page.ts";
import { PLUGINS } from "./limits/plugins.ts";
import { PROGRAMS } from "./limits/programs.ts";
import { COUNTS, FLOODS, SIZES } from "./limits/requests.ts";
import { TERMINALS } from "./limits/terminals.ts";
import { TOOLS } from "./limits/tools.ts";
import { WORKSPACES } from "./limits/workspaces.ts";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { CLOSED, startEnclosed } from "./support/enclosed.ts";
import { SOAK } from "./support/seeded.ts";

const MEMORY_CAP_BYTES = 1024 ** 3;
const DEADLINE_MS = 20_000;
const AT_ONCE = 50;
const TIME_LIMIT_MS = 600_000;

const AREAS = [
  ACCESS,
  WORKSPACES,
  MESSAGES,
  LINK,
  FILES,
  ORGS,
  PLUGINS,
  MEMORY,
  OVERSIGHT,
  MODELS,
  CHANNELS,
  PROGRAMS,
  CODING_AGENTS,
  TOOLS,
  TERMINALS,
  CONTROL_PLANE,
];

/** The figure of a row with this index, and the statuses past it. */
function figureOf(words, index) {
  const { what, figures, statuses } = rowOf(words);
  return { what, index, ...figures[index], statuses, past: statuses[0] };
}

const requestsOf = (table) => table.map(([words, make, options]) => ({ ...figureOf(words, 0), make, ...options }));
const tried = (table) => requestsOf(table).filter(({ slow }) => SOAK || !slow);
const TRIALS = AREAS.flatMap(Object.entries).flatMap(([words, trials]) =>
  trials.flatMap((trial, index) => (trial ? { ...figureOf(words, index), trial, slow: trial.slow } : [])),
);
const ALL = [...requestsOf([...SIZES, ...COUNTS]).filter(({ farOnly }) => !farOnly), ...TRIALS];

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

test("every figure of the page has one trial", () => {
  const stated = ROWS.flatMap(({ what, figures }) =>
    figures.length > 0 ? figures.map((_, index) => `${what} #${index}`) : what,
  );
  expect(ALL.map(({ what, index }) => `${what} #${index}`).sort()).toEqual(stated.sort());
});

test("where only a soak tries a figure, the code has the page's", () => {
  const slow = ALL.filter((figure) => figure.slow !== undefined);
  expect(slow.map(({ what, slow }) => [what, slow])).toEqual(slow.map(({ what, limit }) => [what, limit]));
});

for (const { what, words, limit, statuses, trial, slow } of TRIALS) {
  test.skipIf(slow && !SOAK)(
    `${what}: ${words}`,
    async () => {
      if (slow) Bun.gc(true);
      // The peak is the process's own and never falls, so a trial answers only for a rise past its cap.
      const peakBytes = () => 1024 * process.resourceUsage().maxRSS;
      const cap = Math.max(peakBytes(), process.memoryUsage.rss() + MEMORY_CAP_BYTES);
      await trial(limit, statuses);
      expect(peakBytes()).toBeLessThanOrEqual(cap);
    },
    slow ? TIME_LIMIT_MS : undefined,
  );
}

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
