import { Argument, type Command } from "commander";
import { SCHEMA_NAMES } from "../platform/schemas/names.ts";
import { client, command, NAME } from "./define.ts";

const FILE = "a .bundle.json file, or - for standard input";

export function bundleCommands(molecule: Command): void {
  const bundle = command(molecule, "bundle", "move a workspace and its team as one file");

  client(bundle, "export", "write a workspace and its team to a file, without secrets or memories")
    .argument("<name>", NAME)
    .option("-o, --output <file>", "where to write it, or - for standard output (default: <name>.bundle.json)")
    .action(async (name, options) => (await import("./bundle.ts")).exportBundle(name, options));

  client(bundle, "import", "create a new workspace and its team from a bundle")
    .argument("<file>", FILE)
    .option("--parent <name>", "put it in this workspace's team")
    .option("--dry-run", "show what would be created, and change nothing")
    .action(async (file, options) => (await import("./bundle.ts")).importBundle(file, options));

  client(bundle, "duplicate", "copy a workspace and its team beside the original")
    .argument("<name>", NAME)
    .argument("[new-name]", 'the copy\'s name (default: "<name> copy")')
    .action(async (name, newName, options) => (await import("./bundle.ts")).duplicate(name, newName, options));

  client(bundle, "update", "write a new version of a bundle to every workspace imported from it")
    .argument("<file>", FILE)
    .action(async (file, options) => (await import("./bundle.ts")).updateBundle(file, options));

  command(bundle, "compile", "make a bundle from a template folder, without a server")
    .argument("[folder]", "a folder with a config.yaml, or a folder of such folders", ".")
    .option("-o, --output <folder>", "write <id>.bundle.json here (default: workspace.bundle.json in each folder)")
    .option("--json", "print JSON")
    .action(async (folder, options) => (await import("./bundle-compile.ts")).compile(folder, options));

  command(molecule, "schema", "print a file's JSON Schema, for editors")
    .addArgument(new Argument("<kind>", "org.yaml, config.yaml or a bundle").choices(SCHEMA_NAMES))
    .action(async (kind) => (await import("./schema.ts")).printSchema(kind));
}
