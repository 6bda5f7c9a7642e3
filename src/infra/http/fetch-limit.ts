const VARIABLE = "BUN_CONFIG_MAX_HTTP_REQUESTS";

/** Given to a child, it spares that its own second start. */
export const RAISED_FETCH_LIMIT = { [VARIABLE]: "16384" };

/**
 * `fetch` runs 256 requests at once and queues the rest, so slow model streams would hold up every other call.
 * Bun reads a higher limit only from the environment that it starts with. This therefore replaces the process with
 * itself, under the same id: call it before anything is opened or loaded.
 */
export function raiseFetchLimit(): void {
  const { env, argv, argv0, execArgv, execPath } = process;
  if (env[VARIABLE]) return;
  const args = Bun.isStandaloneExecutable ? argv.slice(2) : [...execArgv, ...argv.slice(1)];
  process.execve?.(execPath, [argv0, ...args], { ...env, ...RAISED_FETCH_LIMIT });
}
