import type { Command } from "commander";

export function backupCommands(_molecule: Command): void {}
