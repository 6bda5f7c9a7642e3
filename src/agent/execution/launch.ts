import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { safeRelativePath } from "../../infra/paths.ts";
import { type PipedChild, spawnChild } from "./child.ts";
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
    await writeFolder(copy, profile.files);
    const { maxProcesses, token } = surroundings;
    const child = spawnChild(site.invoke(argv, env, copy), { maxProcesses, terminal, afterwards: discard });
    return { ...child, errors: () => hide([token, ...Object.values(profile.secrets)], child.errors()) };
  } catch (error) {
    await discard();
    throw error;
  }
}

async function writeFolder(dir: string, files: Map<string, string>): Promise<void> {
  for (const [path, encoded] of files) {
    const target = join(dir, safeRelativePath(path));
    const content = Buffer.from(encoded, "base64");
    const isScript = path.endsWith(".sh") || content.toString("latin1", 0, 2) === "#!";
    await mkdir(dirname(target), { recursive: true });
    await writeFile(target, content, { mode: isScript ? 0o755 : 0o644 });
  }
}
