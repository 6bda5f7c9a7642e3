import { homedir } from "node:os";
import { isAbsolute, resolve } from "node:path";
import type { SandboxPlan } from "../../protocol/wire.ts";
import { type Environment, environmentReader } from "../environment.ts";

/** The flags and variables that tell an agent on the server's machine how it may run code. */
export type CodeTerms = (home: string) => { flags: string[]; env: Environment };

/** Throws for a bad setting. */
export function readCodeTerms(env: Environment, dataFolders: string[]): CodeTerms {
  const read = environmentReader(env);
  const limit = { MOLECULE_MAX_PROCESSES: read.integer("MOLECULE_MAX_PROCESSES", 8, 1e6)?.toString() };
  const shown = read.list("MOLECULE_SANDBOX_PATHS", "absolute paths other than /", (path) =>
    isAbsolute(path) && resolve(path) !== "/" ? resolve(path) : undefined,
  );
  const hostExec = read.choice("MOLECULE_HOST_EXEC", ["1", "true", "0", "false"]);
  if (hostExec === "1" || hostExec === "true") {
    const { PATH, HOME, LANG } = env;
    return () => ({ flags: ["--allow-code"], env: { ...limit, PATH, HOME, LANG } });
  }

  const files = [env.MOLECULE_TLS_KEY, env.DOCKER_HOST?.replace(/^unix:\/\//, ""), env.DOCKER_CERT_PATH];
  const hidden = [...dataFolders, env.HOME ?? homedir(), "/run", "/var/run", ...files].flatMap((path) =>
    path ? [resolve(path)] : [],
  );
  return (home) => {
    // Looked for at each start, so that installing it needs no restart of the server.
    const bubblewrap = Bun.which("bwrap", { PATH: env.PATH ?? "/usr/local/bin:/usr/bin:/bin" });
    if (!bubblewrap) return { flags: [], env: {} };
    // This program runs JavaScript where there is no Node.js.
    const plan: SandboxPlan = { home, shown: [...shown, process.execPath], hidden };
    return { flags: ["--sandbox", bubblewrap], env: { ...limit, MOLECULE_SANDBOX: JSON.stringify(plan) } };
  };
}
