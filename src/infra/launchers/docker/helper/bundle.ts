import { join } from "node:path";

// Defined by the build. A macro would be refused inside node_modules, where the npm package is built.
declare const BUILT_HELPER_SCRIPT: string | undefined;

/** The helper as one script. */
export function helperScript(): string {
  if (typeof BUILT_HELPER_SCRIPT === "string") return BUILT_HELPER_SCRIPT;
  const command = [process.execPath, "build", "--target=bun", "--minify", join(import.meta.dir, "main.ts")];
  const { success, stdout, stderr } = Bun.spawnSync(command);
  if (!success) throw new Error(stderr.toString());
  return stdout.toString();
}
