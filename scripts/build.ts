import { renameSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { EMBEDDED } from "../src/infra/self.ts";
import { buildCanvas } from "./build-canvas.ts";

process.chdir(join(import.meta.dir, ".."));
const target = process.argv[2] ?? "dist/molecule";
const draft = `${target}.${process.pid}`;
const gitSha = (await $`git rev-parse HEAD`.nothrow().quiet().text()).trim() || "unknown";

await buildCanvas(EMBEDDED.canvas);
await Bun.build({
  entrypoints: ["src/main.ts"],
  format: "esm",
  // Each command loads only the chunks it imports, as bytecode that all running agents share.
  splitting: true,
  bytecode: true,
  minify: { whitespace: true, syntax: true },
  define: { GIT_SHA: JSON.stringify(gitSha), "process.env.NODE_ENV": '"production"' },
  compile: {
    outfile: draft,
    assets: Object.values(EMBEDDED),
    // Agents write to their working directory, so nothing found there may configure the program.
    autoloadDotenv: false,
    autoloadBunfig: false,
    execArgv: ["--use-system-ca"],
  },
});
// A running server keeps the file it was started from.
renameSync(draft, target);
console.error(`Built ${target}`);
