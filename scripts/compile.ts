import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { $ } from "bun";
import { helperScript } from "../src/infra/launchers/docker/helper/bundle.ts";
import { EMBEDDED } from "../src/infra/self.ts";
import { buildCanvas } from "./build-canvas.ts";

export const ROOT = join(import.meta.dir, "..");

/** Another system's Bun, to build for that system. */
export interface Runtime {
  target: Bun.Build.CompileTarget;
  executablePath: string;
}

/** Writes the executable, and nothing in the package, which may be read-only. Gives the source files that went in. */
export async function compile(outfile: string, runtime?: Runtime): Promise<string[]> {
  const scratch = mkdtempSync(join(tmpdir(), "molecule-build-"));
  const canvas = join(scratch, basename(EMBEDDED.canvas));
  const draft = `${outfile}.${process.pid}`;
  try {
    const canvasSources = await buildCanvas(canvas);
    const { metafile } = await Bun.build({
      entrypoints: [join(ROOT, "src/main.ts")],
      format: "esm",
      // Each command loads only the chunks it imports, as bytecode that all running agents share.
      splitting: true,
      bytecode: true,
      metafile: true,
      minify: { whitespace: true, syntax: true },
      define: {
        GIT_SHA: JSON.stringify(await commit()),
        BUILT_HELPER_SCRIPT: JSON.stringify(helperScript()),
        "process.env.NODE_ENV": '"production"',
      },
      // An optional native addon of dockerode's SSH client, which npm leaves unbuilt when install scripts are off.
      external: ["cpu-features"],
      compile: {
        ...runtime,
        outfile: draft,
        assets: [canvas, join(ROOT, EMBEDDED.starterTeams)],
        // Agents write to their working directory, so nothing found there may configure the program.
        autoloadDotenv: false,
        autoloadBunfig: false,
        execArgv: ["--use-system-ca"],
      },
    });
    // A running server keeps the file it was started from.
    renameSync(draft, outfile);
    return [...canvasSources, ...Object.keys(metafile?.inputs ?? {}).map((path) => resolve(path))];
  } finally {
    for (const path of [scratch, draft]) rmSync(path, { recursive: true, force: true });
  }
}

async function commit(): Promise<string> {
  // An installed package may lie inside someone else's repository.
  if (!existsSync(join(ROOT, ".git"))) return "unknown";
  return (await $`git -C ${ROOT} rev-parse HEAD`.nothrow().quiet().text()).trim() || "unknown";
}
