import { readFileSync } from "node:fs";
import { redact } from "../../src/platform/memory/redact.ts";
import type { ImportResult, Memory } from "../../src/protocol/memory.ts";
import { type Figure, type Molecule, median, scratchFolder, serve } from "./harness.ts";

const [SMALL, LARGE] = [10_000, 100_000];
const MEMBERS = 10;
const IMPORT_BATCH = 5000;
const VOCABULARY = 5000;
const NEEDLES = 10;
const ROUNDS = 300;

/** Forty words, a few of them common and most rare, as in prose. Only the first few memories hold the needle. */
function content(index: number): string {
  const words = Array.from({ length: 40 }, (_, at) => {
    const chance = Bun.hash.xxHash32(`${index} ${at}`) / 2 ** 32;
    return `word${Math.floor(VOCABULARY ** chance)}`;
  });
  return `${index < NEEDLES ? "needle word10 " : ""}${words.join(" ")}`;
}

/** Gives the path at which a team's lead searches all of them. */
async function fill(dataDir: string, count: number): Promise<string> {
  await using server = await serve(dataDir, { MOLECULE_PROVISIONER: "none" });
  const lead = await server.call<{ id: string }>("POST", "/workspaces", { name: "Lead" });
  for (let at = 0; at < MEMBERS; at++) await server.call("POST", "/workspaces", { name: `M${at}`, parent_id: lead.id });
  for (let start = 0; start < count; start += IMPORT_BATCH) {
    const batch = Array.from({ length: IMPORT_BATCH }, (_, at) => {
      return { workspace_name: `M${at % MEMBERS}`, scope: "TEAM", content: content(start + at) };
    });
    const { imported } = await server.call<ImportResult>("POST", "/admin/memories/import", batch);
    if (imported !== IMPORT_BATCH) throw new Error(`only ${imported} of ${IMPORT_BATCH} memories went in`);
  }
  return `/workspaces/${lead.id}/memories?scope=TEAM`;
}

interface Side {
  server: Molecule;
  path: string;
}

/** In turns, so that a busy moment hits both sides. */
async function search(measure: string, query: string, ...sides: Side[]): Promise<Figure> {
  const times = sides.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, { server, path }] of sides.entries()) {
      const began = performance.now();
      const found = await server.call<Memory[]>("GET", `${path}&q=${encodeURIComponent(query)}`);
      times[at]?.push(performance.now() - began);
      if (found.length !== NEEDLES) throw new Error(`"${query}" found ${found.length} memories`);
    }
  }
  const [small = 0, large = 0] = times.map(median);
  return {
    measure,
    value: `${large.toFixed(2)} ms (${(large / small).toFixed(2)}×)`,
    baseline: `over 10,000: ${small.toFixed(2)} ms`,
    target: { text: "at most 2×", met: large <= 2 * small },
  };
}

function peakMb({ child }: Molecule): number {
  return Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;
}

async function peakAfterExport(server: Molecule, count: number): Promise<number> {
  const { length } = await server.call<unknown[]>("GET", "/admin/memories/export");
  if (length !== count) throw new Error(`the export has ${length} of ${count} memories`);
  return peakMb(server);
}

/** Prose, and texts that make a careless pattern start over at every character. */
function redaction(): Figure {
  const units = [
    content(0),
    "a_",
    "a_TOKEN=1 ",
    "Bearer ",
    "eyJ-",
    "://a:",
    "aB3/",
    "-----BEGIN PRIVATE KEY-----",
    " ",
  ];
  const time = (unit: string, length: number): number => {
    const text = unit.repeat(length / unit.length);
    const runs = Array.from({ length: 7 }, () => {
      const began = process.cpuUsage();
      redact(text);
      const { user, system } = process.cpuUsage(began);
      return (user + system) / 1000;
    });
    return median(runs);
  };
  const pairs = units.map((unit) => ({ small: time(unit, 100_000), large: time(unit, 1_000_000) }));
  const { small, large } = pairs.reduce((a, b) => (b.large / b.small > a.large / a.small ? b : a));
  return {
    measure: `CPU time to redact 1 MB, the least linear of ${units.length} texts`,
    value: `${large.toFixed(1)} ms (${(large / small).toFixed(1)}×)`,
    baseline: `100 kB: ${small.toFixed(2)} ms`,
    target: { text: "linear (at most 15×)", met: large <= 15 * small },
  };
}

export async function recall(): Promise<Figure[]> {
  using few = scratchFolder();
  using many = scratchFolder();
  const paths = [await fill(few.path, SMALL), await fill(many.path, LARGE)] as const;
  // Started afresh, so that the import does not count towards their peak.
  await using small = await serve(few.path, { MOLECULE_PROVISIONER: "none" });
  await using large = await serve(many.path, { MOLECULE_PROVISIONER: "none" });
  const [smallMb, largeMb] = [await peakAfterExport(small, SMALL), await peakAfterExport(large, LARGE)];
  const sides = [
    { server: small, path: paths[0] },
    { server: large, path: paths[1] },
  ];
  return [
    await search("Search of 100,000 memories for a rare word", "needle", ...sides),
    await search("The same, with a word that a third of them have", "needle word10", ...sides),
    {
      measure: "Server's peak memory in an export of 100,000",
      value: `${largeMb.toFixed(0)} MB (${(largeMb / smallMb).toFixed(2)}×)`,
      baseline: `export of 10,000: ${smallMb.toFixed(0)} MB`,
      target: { text: "flat (at most 1.25×)", met: largeMb <= 1.25 * smallMb },
    },
    redaction(),
  ];
}
