import { join } from "node:path";

/** A macro: the build puts the helper's whole script in the place of the call. */
export function helperScript(): string {
  // `Bun.build` cannot be called from inside a build.
  const command = [process.execPath, "build", "--target=bun", "--minify", join(import.meta.dir, "main.ts")];
  const { success, stdout, stderr } = Bun.spawnSync(command);
  if (!success) throw new Error(stderr.toString());
  return stdout.toString();
}
