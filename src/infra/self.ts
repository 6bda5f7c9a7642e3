import { basename, join } from "node:path";
import manifest from "../../package.json" with { type: "json" };

declare const GIT_SHA: string | undefined;

export const version: string = manifest.version;
export const gitSha: string = typeof GIT_SHA === "string" ? GIT_SHA : "dev";

const root = Bun.isStandaloneExecutable ? import.meta.dir : join(import.meta.dir, "../..");

/** Folders that the build embeds, by their place in a checkout. */
export const EMBEDDED = { canvas: "dist/web", starterTeams: "src/platform/orgs/starters" } as const;

/** A path that `node:fs` can read, inside the executable or in a checkout. */
export function embeddedPath(name: keyof typeof EMBEDDED): string {
  return join(root, Bun.isStandaloneExecutable ? basename(EMBEDDED[name]) : EMBEDDED[name]);
}

/** The command line that starts this program again. */
export function selfCommand(): string[] {
  return Bun.isStandaloneExecutable
    ? [process.execPath]
    : [process.execPath, "--no-env-file", "--config=/dev/null", join(root, "src/main.ts")];
}
