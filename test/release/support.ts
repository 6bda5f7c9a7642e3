import { expect } from "bun:test";
import { join } from "node:path";

export const ROOT = join(import.meta.dir, "../..");

/** Gives the standard output of a command that must succeed. */
export async function succeed(command, options) {
  const child = Bun.spawn(command, { stdin: "ignore", stderr: "pipe", ...options });
  const [stdout, stderr, code] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  expect({ code, stdout, stderr }).toMatchObject({ code: 0 });
  return stdout;
}

/** Shell commands that run a starter team on the `molecule` in PATH, and fetch the canvas. */
export const RUN_A_TEAM = `
  export MOLECULE_PROVISIONER=process PORT=0
  molecule serve >"$HOME/log" 2>&1 &
  trap 'kill $! $web; wait' EXIT
  for _ in $(seq 600); do [ -s "$HOME/.molecule/server-url" ] && break; sleep 0.1; done
  molecule apply research-desk --wait >&2
  molecule ls
  curl -fsS --compressed "$(cat "$HOME/.molecule/server-url")/"`;

export function expectRunningTeam(output) {
  expect(output.match(/\bonline\b/g).length).toBeGreaterThanOrEqual(4);
  expect(output).toContain("<title>Molecule</title>");
}
