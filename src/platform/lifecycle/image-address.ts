import { Refusal } from "../../infra/errors.ts";
import type { Images } from "../../infra/launchers/backend.ts";
import { isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";

const RETRY_MS = 100;

/** Whether the workspace's `url` is the one that the server gave it, and so needs no guard. */
export function hasAssignedUrl(images: Images, row: WorkspaceRow): boolean {
  return !isExternal(row) && row.url === images.urlOf(row.id);
}

/**
 * Where this machine reaches an image. The port is new at every launch, and an old one may be anyone's by now,
 * so it always comes from the backend. Waits for a container that is on its way; refuses if none is.
 */
export async function awaitAddress(
  images: Images,
  read: () => Promise<WorkspaceRow | undefined>,
  signal: AbortSignal,
): Promise<string> {
  for (; !signal.aborted; await Bun.sleep(RETRY_MS)) {
    const row = await read();
    const { status = "removed", last_sample_error = "" } = row ?? {};
    if (row && isServing(status) && hasAssignedUrl(images, row)) {
      // An engine that is away may come back.
      const address = await images.reach(row.id).catch(() => null);
      if (address) return address;
    } else if (status !== "provisioning" && status !== "offline") {
      const cause = status === "failed" ? `: ${last_sample_error.split("\n", 1)[0]}` : "";
      throw new Refusal(503, `the workspace's image does not run${cause}`, { status });
    }
  }
  throw new Refusal(503, "the workspace's image did not start in time");
}
