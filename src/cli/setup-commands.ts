import type { Command } from "commander";

export function setupCommands(_molecule: Command): void {}
