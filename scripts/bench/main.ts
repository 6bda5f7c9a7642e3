import { availableParallelism, cpus } from "node:os";
import { messageOf } from "../../src/protocol/values.ts";
import { boot } from "./boot.ts";
import { budgets } from "./budgets.ts";
import { canvas } from "./canvas.ts";
import { canvasChat } from "./canvas-chat.ts";
import { channels } from "./channels.ts";
import { firstToken } from "./first-token.ts";
import { fleet } from "./fleet.ts";
import type { Figure } from "./harness.ts";
import { history } from "./history.ts";
import { orgImport } from "./import.ts";
import { launchContainer, launchProcesses } from "./launch.ts";
import { memory } from "./memory.ts";
import { recall } from "./recall.ts";
import { relay } from "./relay.ts";
import { steady } from "./steady.ts";
import { tenants } from "./tenants.ts";

const BENCHMARKS: Record<string, () => Promise<Figure[]>> = {
  boot,
  memory,
  relay,
  token: firstToken,
  processes: launchProcesses,
  container: launchContainer,
  recall,
  budgets,
  import: orgImport,
  chat: canvasChat,
  channels,
  tenants,
  canvas,
  fleet,
  history,
  steady,
};
/** Too slow for every run. */
const ONLY_WHEN_NAMED = ["steady"];

const usual = Object.keys(BENCHMARKS).filter((name) => !ONLY_WHEN_NAMED.includes(name));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : usual;
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, ${process.platform}, Bun ${Bun.version}\n`);
console.log("| Measure | Molecule | Baseline, same run | Target |\n|---|---|---|---|");

for (const name of chosen) {
  try {
    const benchmark = BENCHMARKS[name];
    if (!benchmark) throw new Error(`choose from ${Object.keys(BENCHMARKS).join(", ")}`);
    for (const { measure, value, baseline, target } of await benchmark()) {
      console.log(
        `| ${measure} | ${value} | ${baseline} | ${target ? `${target.text}: ${target.met ? "met" : "MISSED"}` : ""} |`,
      );
    }
  } catch (error) {
    console.error(`${name} was not measured: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
