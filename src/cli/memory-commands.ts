import type { Command } from "commander";

export function memoryCommands(_molecule: Command): void {}
