/** The ids of the live processes that serve any of these workspaces. */
export function agentsOf(...ids) {
  const lines = Bun.spawnSync(["ps", "-ww", "-eo", "pid=,args="]).stdout.toString().split("\n");
  const serving = lines.filter((line) => ids.some((id) => line.includes(`--workspace ${id}`)));
  return serving.map((line) => Number.parseInt(line, 10));
}

/** `kill -9`, for a process that may have ended since it was listed. */
export function killIfAlive(pid) {
  try {
    return process.kill(pid, "SIGKILL");
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
    return false;
  }
}
