/** What Bun reads only from the environment that it starts with. Given to a child, it spares that its own second start. */
export const SERVER_ENGINE = {
  // `fetch` would run 256 requests at once and queue the rest, so slow model streams would hold up every other call.
  BUN_CONFIG_MAX_HTTP_REQUESTS: "16384",
  // The last tier of the JIT compiler adds 10 MB over the first minutes of load, and relays only 7% more.
  BUN_JSC_useFTLJIT: "0",
};

const RELUCTANCE = 20;

/** Replaces the process with itself, under the same id: call it before anything is opened or loaded. */
export function adoptServerEngine(): void {
  const { env, argv, argv0, execArgv, execPath } = process;
  const unset = Object.entries(SERVER_ENGINE).filter(([name]) => !env[name]);
  if (unset.length === 0) return;
  const args = Bun.isStandaloneExecutable ? argv.slice(2) : [...execArgv, ...argv.slice(1)];
  process.execve?.(execPath, [argv0, ...args], { ...env, ...Object.fromEntries(unset) });
}

/** Most of a server's start runs once, and compiling it takes longer than it saves. */
export function holdBackCompiler(): void {
  Bun.unsafe.setJITPolicy(RELUCTANCE);
}

export function releaseCompiler(): void {
  Bun.unsafe.setJITPolicy(1);
}
