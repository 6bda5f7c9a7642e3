import type { Command } from "commander";
import { listener } from "./define.ts";

export function hostingCommands(molecule: Command): void {
  listener(molecule, "control-plane", "host many orgs, each on a server of its own", {
    port: 9090,
    folder: "~/.molecule-control-plane",
  }).action(async (options) => (await import("./control-plane.ts")).controlPlane(options));
}
