import { messageOf } from "../../../protocol/values.ts";
import type { Engine } from "./engine.ts";
import { helperContainer } from "./helper/container.ts";
import { openHelper } from "./helper/session.ts";
import { LABEL, type Ownership } from "./names.ts";
import { socketMount } from "./program.ts";

/** An engine in a virtual machine, or outside the server's own container, answers well but cannot see our files. */
export async function tryOut(engine: Engine, ownership: Ownership, image: string, socketFolder: string): Promise<void> {
  const labels = ownership.labels({ [LABEL.role]: "helper" });
  const mounts = [socketMount(socketFolder)];
  try {
    const helper = await openHelper(engine, helperContainer({ image, labels, mounts }));
    await helper.ask("blocking_owner", { root: "/", write: false }).finally(() => void helper.close().catch(() => {}));
  } catch (cause) {
    const need = `it must see this machine's files, and uid 1000 must be able to run ${process.execPath}`;
    throw new Error(`the Docker engine cannot run this program (${messageOf(cause)}); ${need}`);
  }
}
