import type { Workspace } from "../../src/protocol/workspace.ts";
import { type Figure, pssMb, scratchFolder, serve, serveEmptyNode, waitFor } from "./harness.ts";

const AGENTS = 20;
const SETTLE_MS = 5000;

export function childrenOf(pid: number): number[] {
  return Bun.spawnSync(["pgrep", "-P", String(pid)])
    .stdout.toString()
    .trim()
    .split("\n")
    .map(Number);
}

export async function memory(): Promise<Figure[]> {
  using data = scratchFolder();
  await using node = await serveEmptyNode();
  await using server = await serve(data.path);
  await Bun.sleep(SETTLE_MS);
  const baseline = `empty Node.js server: ${pssMb(node.child.pid).toFixed(1)} MB`;
  const idleServer = pssMb(server.child.pid);

  for (let index = 0; index < AGENTS; index++) await server.call("POST", "/workspaces", { name: `Agent ${index}` });
  const online = async (): Promise<boolean> =>
    (await server.call<Workspace[]>("GET", "/workspaces")).every(({ status }) => status === "online");
  await waitFor("the agents", online, 100);
  await Bun.sleep(SETTLE_MS);
  const agents = childrenOf(server.child.pid).map(pssMb);
  if (agents.length !== AGENTS) throw new Error(`expected ${AGENTS} agent processes, found ${agents.length}`);
  const idleAgent = agents.reduce((sum, mb) => sum + mb) / AGENTS;

  const figure = (measure: string, mb: number, limit: number): Figure => ({
    measure,
    value: `${mb.toFixed(1)} MB`,
    baseline,
    target: { text: `at most ${limit} MB`, met: mb <= limit },
  });
  return [figure("Idle server (PSS)", idleServer, 80), figure(`Idle agent, mean of ${AGENTS} (PSS)`, idleAgent, 20)];
}
