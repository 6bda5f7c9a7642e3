import { type Command, Option } from "commander";
import { command } from "./define.ts";

export function backupCommands(molecule: Command): void {
  const local = (name: string, summary: string): Command =>
    command(molecule, name, summary)
      .option("--data-dir <folder>", "the server's data folder (default: MOLECULE_DATA_DIR, or ~/.molecule)")
      .option("--json", "print JSON")
      .addHelpText("after", "\nFor a server on Postgres, set DATABASE_URL as it is set for the server.");

  local("backup", "write all of a server's data to one file, also while it runs")
    .argument("<file>", "the file to write")
    .option("--no-keys", "leave out the generated encryption key and admin token")
    .option("--no-volumes", "leave out the working files in Docker volumes")
    .addOption(new Option("--supervised").hideHelp())
    .action(async (file, options) => (await import("./backup.ts")).backup(file, options));

  local("restore", "put a backup into the configured database and data folder")
    .argument("<file>", "a file that `molecule backup` wrote")
    .option("--dry-run", "check the file and show what it would replace, and change nothing")
    .option("--force", "replace the data that is already there")
    .action(async (file, options) => (await import("./backup.ts")).restore(file, options));
}
