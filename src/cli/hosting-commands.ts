import type { Command } from "commander";

export function hostingCommands(_molecule: Command): void {}
