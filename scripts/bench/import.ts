import { type Figure, median, scratchFolder, serve } from "./harness.ts";

const ROUNDS = 5;
const TEAM_SIZE = 10;

/** Every workspace has a prompt, a skill, a secret, a memory and a schedule. */
function orgOf(size: number, prefix: string): { files: Record<string, string> } {
  const member = (name: string): object => ({
    name,
    role: `Does the work of ${name}.`,
    files_dir: "member",
    schedules: [{ name: "daily", cron_expr: "0 9 1 1 *", prompt: "Report." }],
  });
  const workspaces = Array.from({ length: size / TEAM_SIZE }, (_, team) => ({
    ...member(`${prefix} ${team}`),
    children: Array.from({ length: TEAM_SIZE - 1 }, (_, n) => member(`Member ${n}`)),
  }));
  const org = { name: prefix, defaults: { initial_memories: [{ content: "Be brief." }] }, workspaces };
  return {
    files: {
      "org.yaml": Bun.YAML.stringify(org, null, 2),
      ".env": "CRM_KEY=abc",
      "member/system-prompt.md": "Work with care. ".repeat(200),
      "member/skills/review/SKILL.md": "Read it twice.",
    },
  };
}

/** On a server of its own, warmed by an earlier import. `wait` is the slowest of the writes made meanwhile. */
async function timed(size: number): Promise<{ ms: number; wait: number }> {
  using data = scratchFolder();
  await using server = await serve(data.path, { MOLECULE_PROVISIONER: "none" });
  await server.call("POST", "/org/import", orgOf(100, "Warm"));
  const org = orgOf(size, "Lead");
  const began = performance.now();
  let [ms, wait] = [0, 0];
  const importing = server.call("POST", "/org/import", org).finally(() => {
    ms = performance.now() - began;
  });
  while (ms === 0) {
    const sent = performance.now();
    await server.call("PUT", "/canvas/viewport", { x: 0, y: 0, zoom: 1 });
    wait = Math.max(wait, performance.now() - sent);
    await Promise.race([importing, Bun.sleep(10)]);
  }
  await importing;
  return { ms, wait };
}

export async function orgImport(): Promise<Figure[]> {
  const runs = { small: [] as number[], large: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    runs.small.push((await timed(100)).ms);
    runs.large.push((await timed(1000)).ms);
  }
  const [small, large] = [median(runs.small), median(runs.large)];
  const huge = await timed(5000);
  return [
    {
      measure: "Import 1,000 workspaces",
      value: `${large.toFixed(0)} ms (${(large / small).toFixed(1)}×)`,
      baseline: `100 workspaces: ${small.toFixed(0)} ms`,
      target: { text: "at most 12×", met: large <= 12 * small },
    },
    {
      measure: "Slowest other write while 5,000 are imported",
      value: `${huge.wait.toFixed(0)} ms`,
      baseline: `the whole import: ${huge.ms.toFixed(0)} ms`,
    },
  ];
}
