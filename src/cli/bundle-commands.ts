import type { Command } from "commander";

export function bundleCommands(_molecule: Command): void {}
