import type { Command } from "commander";
import { command, wholeNumber } from "./define.ts";

export function hostingCommands(molecule: Command): void {
  command(molecule, "control-plane", "host many orgs, each on a server of its own")
    .option("--port <port>", "port to listen on (default: PORT, or 9090)", wholeNumber(0, 65_535))
    .option("--host <host>", "address to listen on (default: MOLECULE_HOST, or 127.0.0.1)")
    .option(
      "--data-dir <folder>",
      "where everything is kept (default: MOLECULE_DATA_DIR, or ~/.molecule-control-plane)",
    )
    .action(async (options) => (await import("./control-plane.ts")).controlPlane(options));
}
