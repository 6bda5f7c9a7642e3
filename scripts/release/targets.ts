import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { ROOT, type Runtime } from "../compile.ts";

export const TARGETS = ["linux-x64", "linux-arm64", "darwin-arm64"] as const;
export type Target = (typeof TARGETS)[number];

/** Undefined for this machine. Another system's Bun comes from its npm package, and is kept in `.tools`. */
export async function runtimeFor(target: Target): Promise<Runtime | undefined> {
  if (target === `${process.platform}-${process.arch}`) return undefined;
  const [os, cpu] = target.split("-");
  const name = `@oven/bun-${target.replace("arm64", "aarch64")}`;
  const folder = join(ROOT, ".tools", `${target}-${Bun.version}`);
  const executablePath = join(folder, "node_modules", name, "bin/bun");
  if (!existsSync(executablePath)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), "{}");
    await $`${process.execPath} add --silent --os=${os} --cpu=${cpu} ${name}@${Bun.version}`.cwd(folder);
  }
  return { target: `bun-${target}`, executablePath };
}
