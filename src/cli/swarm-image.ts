import { environmentReader } from "../infra/environment.ts";
import { connectEngine } from "../infra/launchers/docker/engine.ts";
import { locateEngine } from "../infra/launchers/docker/locate.ts";
import { ownershipOf, readImageName } from "../infra/launchers/docker/names.ts";
import { createSupplies } from "../infra/launchers/docker/supplies.ts";
import { provideAgentImage } from "../infra/launchers/swarm/image.ts";
import { print } from "./output.ts";

export async function swarmImage(): Promise<void> {
  const baseImage = readImageName(environmentReader(process.env), "MOLECULE_AGENT_IMAGE");
  const engine = connectEngine(locateEngine(process.env));
  // Images belong to no installation.
  const supplies = createSupplies(engine, ownershipOf(""), new AbortController().signal);
  print((await provideAgentImage(engine, supplies, baseImage)).name);
}
