import { type Figure, median, type Running, scratchFolder, serve, serveEmptyNode } from "./harness.ts";

const ROUNDS = 15;

async function timed(start: () => Promise<Running>): Promise<number> {
  const began = performance.now();
  await using _running = await start();
  return performance.now() - began;
}

/** From spawning the process to its first 200, in turns, so that a busy moment hits both sides. */
export async function boot(): Promise<Figure[]> {
  const times = { node: [] as number[], first: [] as number[], later: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    using data = scratchFolder();
    times.node.push(await timed(serveEmptyNode));
    times.first.push(await timed(() => serve(data.path)));
    times.later.push(await timed(() => serve(data.path)));
  }
  const node = median(times.node);
  const figure = (measure: string, ms: number): Figure => ({
    measure,
    value: `${ms.toFixed(0)} ms (${(ms / node).toFixed(2)}×)`,
    baseline: `empty Node.js server: ${node.toFixed(0)} ms`,
    target: { text: "at most 3×", met: ms <= 3 * node },
  });
  return [figure("Boot to healthy", median(times.later)), figure("First boot, with migrations", median(times.first))];
}
