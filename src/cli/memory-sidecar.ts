import { environmentReader } from "../infra/environment.ts";
import { createLog, LOG_FORMATS, LOG_LEVELS } from "../infra/log.ts";
import { LISTENING } from "../infra/memory/contract.ts";
import { startSidecar } from "../memory-sidecar/sidecar.ts";
import { print } from "./output.ts";
import { endOfInput } from "./supervised.ts";

/** A supervised sidecar was started by a server, which holds the other end of standard input. */
export async function memorySidecar({ supervised }: { supervised?: boolean }): Promise<void> {
  const read = environmentReader(process.env);
  const log = createLog({
    level: read.choice("MOLECULE_LOG_LEVEL", LOG_LEVELS) ?? "info",
    format: read.choice("MOLECULE_LOG_FORMAT", LOG_FORMATS) ?? (process.stderr.isTTY ? "text" : "json"),
  });
  const stopAsked = new Promise((resolve) => {
    process.on("SIGTERM", resolve).on("SIGINT", resolve);
    if (supervised) void endOfInput().then(resolve);
  });
  const sidecar = await Promise.race([startSidecar(process.env, log), stopAsked.then(() => null)]);
  if (!sidecar) return;
  print(LISTENING + sidecar.url);
  await stopAsked;
  await sidecar.stop();
}
