import type { Workspace } from "../../src/protocol/workspace.ts";
import { startEngine } from "../../test/support/docker-engine.ts";
import { type Figure, type Molecule, median, scratchFolder, serve, waitFor } from "./harness.ts";

const ROUNDS = 9;
const CROWD_ROUNDS = 3;

async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** From asking for `count` workspaces until all are online. They are deleted again afterwards. */
async function timeToOnline(server: Molecule, count: number): Promise<number> {
  const list = (): Promise<Workspace[]> => server.call("GET", "/workspaces");
  const ms = await timed(async () => {
    await Promise.all(Array.from({ length: count }, () => server.call("POST", "/workspaces", { name: "Agent" })));
    await waitFor("the agents", async () => (await list()).every(({ status }) => status === "online"), 5 + count / 2);
  });
  await Promise.all((await list()).map(({ id }) => server.call("DELETE", `/workspaces/${id}`)));
  return ms;
}

export async function launchProcesses(): Promise<Figure[]> {
  using data = scratchFolder();
  await using processes = await serve(data.path);
  const times = { few: [] as number[], many: [] as number[] };
  for (let round = 0; round < CROWD_ROUNDS; round++) {
    times.few.push(await timeToOnline(processes, 5));
    times.many.push(await timeToOnline(processes, 50));
  }
  const [few, many] = [median(times.few), median(times.many)];
  return [
    {
      measure: "Create to online, 50 process agents",
      value: `${many.toFixed(0)} ms (${(many / few).toFixed(1)}×)`,
      baseline: `5 of them: ${few.toFixed(0)} ms`,
      target: { text: "at most 12×", met: many <= 12 * few },
    },
  ];
}

/** Starts an engine of its own. The bare run is detached, so that it counts a container's start and not its end and removal. */
export async function launchContainer(): Promise<Figure[]> {
  using data = scratchFolder();
  await using processes = await serve(data.path);
  await using opened = new AsyncDisposableStack();
  const engine = await startEngine();
  opened.defer(engine.stop);
  const other = opened.use(scratchFolder());
  const containers = opened.use(await serve(other.path, { MOLECULE_PROVISIONER: "docker", DOCKER_HOST: engine.host }));
  const image = await engine.docker("images", "--quiet");

  const times = { bare: [] as number[], process: [] as number[], ours: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    times.bare.push(await timed(() => engine.docker("run", "--detach", "--name=bare", image, "sleep", "60")));
    await engine.docker("rm", "--force", "bare");
    times.process.push(await timeToOnline(processes, 1));
    times.ours.push(await timeToOnline(containers, 1));
  }
  const [bare, agent, ours] = [median(times.bare), median(times.process), median(times.ours)];
  return [
    {
      measure: "Create to online, a container",
      value: `${ours.toFixed(0)} ms (${(ours / (bare + agent)).toFixed(2)}×)`,
      baseline: `docker run -d of the same image: ${bare.toFixed(0)} ms, plus a process agent: ${agent.toFixed(0)} ms`,
      target: { text: "at most 1.5×", met: ours <= 1.5 * (bare + agent) },
    },
  ];
}
