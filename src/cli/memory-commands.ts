import { type Command, Option } from "commander";
import { client, command } from "./define.ts";

export function memoryCommands(molecule: Command): void {
  const memory = command(molecule, "memory", "move memories to the memory sidecar");
  client(memory, "backfill", "copy the server's memories to the sidecar")
    .addOption(new Option("--dry-run", "count what would be copied (the default)").conflicts(["apply", "verify"]))
    .addOption(new Option("--apply", "copy what the sidecar lacks").conflicts("verify"))
    .option("--verify", "fail unless the sidecar has every memory")
    .action(async (options) => (await import("./memory-backfill.ts")).backfill(options));

  command(molecule, "memory-sidecar", "run the memory sidecar, as MEMORY_PLUGIN_* sets it up")
    .addOption(new Option("--supervised").hideHelp())
    .action(async (options) => (await import("./memory-sidecar.ts")).memorySidecar(options));
}
