import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type PipedChild, spawnChild } from "./child.ts";
import { copyConfigs } from "./config-copy.ts";
import { environmentOf, hide } from "./environment.ts";
import type { Program, Surroundings } from "./execution.ts";
import type { Site } from "./site.ts";

/** Starts a program with a copy of the config folder, which lasts as long as it does. */
export async function launch(
  program: Program,
  site: Site,
  surroundings: Surroundings,
  terminal?: Bun.TerminalOptions,
): Promise<PipedChild> {
  const { argv, profile } = program;
  const [name = ""] = argv;
  const copy = await mkdtemp(join(tmpdir(), "molecule-configs-"));
  const discard = (): Promise<void> => rm(copy, { recursive: true, force: true }).catch(() => {});
  try {
    const env = environmentOf(program, site, surroundings, copy);
    if (!name.includes("/") && env.PATH === site.env.PATH && !site.has(name)) {
      throw new Error(`the program ${JSON.stringify(name)} is not installed where this agent runs`);
    }
    copyConfigs(profile.files, copy);
    const { maxProcesses, token } = surroundings;
    const child = spawnChild(site.invoke(argv, env, copy), { maxProcesses, terminal, afterwards: discard });
    return { ...child, errors: () => hide([token, ...Object.values(profile.secrets)], child.errors()) };
  } catch (error) {
    await discard();
    throw error;
  }
}
