import { Command, CommanderError, Option } from "commander";
import { errorCode, UsageError } from "../infra/errors.ts";
import { version } from "../infra/self.ts";
import { messageOf } from "../protocol/values.ts";
import { backupCommands } from "./backup-commands.ts";
import { bundleCommands } from "./bundle-commands.ts";
import { secretCommands, tokenCommands } from "./credential-commands.ts";
import { client, command, explainErrors, listener, NAME, wholeNumber } from "./define.ts";
import { hostingCommands } from "./hosting-commands.ts";
import { memoryCommands } from "./memory-commands.ts";
import { noteWrapped, oneLine } from "./output.ts";
import { setupCommands } from "./setup-commands.ts";

const FIRST_STEPS = `
First steps:
  molecule serve                      then, in another terminal:
  molecule apply research-desk
  molecule chat "Research Lead"

Commands reach the server at MOLECULE_URL with ADMIN_TOKEN, or else the one
that runs on this machine's data folder.`;

/** Gives the exit status: 0, 1 for a failure, or 2 for a wrong call. */
export async function runCli(args: string[]): Promise<number> {
  try {
    await program().parseAsync(args.length > 0 ? args : ["--help"], { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // Whoever read the output, such as `head`, has had enough.
    if (errorCode(error) === "EPIPE") return 0;
    noteWrapped(`molecule: ${oneLine(messageOf(error))}`);
    return error instanceof UsageError ? 2 : 1;
  }
}

/** Every action imports its own file, so that an agent or a server loads no other command's code. */
export function program(): Command {
  const molecule = new Command("molecule")
    .description("Runs a company of AI agents.")
    .version(version, "-v, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .helpCommand("help [command]", "show a command's help")
    .addHelpText("after", FIRST_STEPS)
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace("[options]", "").trim()}`,
    })
    .enablePositionalOptions()
    .exitOverride();
  explainErrors(molecule);

  listener(molecule, "serve", "run the server and its canvas", { port: 8080, folder: "~/.molecule" })
    .addOption(new Option("--supervised").hideHelp())
    .action(async (options) => (await import("./serve.ts")).serve(options));

  client(molecule, "open", "print a fresh sign-in link for the canvas").action(async (options) =>
    (await import("./open.ts")).open(options),
  );

  client(molecule, "apply", "create a team from an org.yaml, or list the starter teams")
    .argument("[path]", "an org.yaml, its folder, or a starter team's name")
    .option("--dry-run", "show what would be created, and change nothing")
    .option("--force", "go on although a required variable is not set")
    .option("--wait", "wait until the team is online")
    .option("--runtime <runtime>", "use this runtime for every workspace")
    .option("--model <model>", "use this model for every workspace")
    .action(async (path, options) => (await import("./apply.ts")).apply(path, options));

  client(molecule, "ls", "show the org chart, with status and spend").action(async (options) =>
    (await import("./ls.ts")).ls(options),
  );

  client(molecule, "chat", "send a message, or hold a conversation")
    .argument("<name>", NAME)
    .argument("[text...]", "the message, or - to read it from standard input; without it, a conversation")
    .option("--new", "start without the earlier conversation")
    .option("--stream", "print text as it is written, drafts included, also into a pipe")
    .option("-q, --quiet", "do not show delegations and tool calls")
    .action(async (name, words, options) => (await import("./chat.ts")).chat(name, words, options));

  client(molecule, "tasks", "list recent tasks, or show one with the work it caused")
    .argument("[id]", "a task's id, or the short one that the list shows")
    .option("-w, --workspace <name>", "only this workspace's")
    .addOption(
      new Option("--state <state>", "only those in this state").choices([
        "submitted",
        "working",
        "input-required",
        "completed",
        "failed",
        "canceled",
      ]),
    )
    .option("-n, --limit <count>", "how many to list", wholeNumber(1, 10_000), 20)
    .option("--cancel", "cancel that task and all the work it caused")
    .action(async (id, options) => (await import("./tasks.ts")).tasks(id, options));

  client(molecule, "logs", "print a workspace's console")
    .argument("<name>", NAME)
    .option("-f, --follow", "keep printing until Ctrl-C")
    .action(async (name, options) => (await import("./logs.ts")).logs(name, options));

  secretCommands(molecule);
  tokenCommands(molecule);

  for (const [name, decision] of [
    ["approve", "approved"],
    ["deny", "denied"],
  ] as const) {
    client(molecule, name, `${name} a step that an agent has asked about, or list those that wait`)
      .argument("[id]", "as the list shows it")
      .action(async (id, options) => (await import("./approvals.ts")).decide(decision, id, options));
  }

  bundleCommands(molecule);
  memoryCommands(molecule);
  setupCommands(molecule);
  backupCommands(molecule);
  hostingCommands(molecule);

  command(molecule, "agent", "run one workspace's agent on this machine")
    .option("--url <url>", "the server's address")
    .option("--workspace <id>", "the workspace's id; its token comes from MOLECULE_WORKSPACE_TOKEN")
    .option("--dir <folder>", "where the agent keeps its files (default: ~/.molecule-agent/<id>)")
    .option("--exec <command>", "answer each message by running this command, in place of a model")
    .option("--acp <command>", "answer with this coding agent, over the Agent Client Protocol")
    .option("--allow-code", "let the workspace run code and its own MCP servers on this machine")
    .option("--share-terminal", "let admins open a shell on this machine")
    .option("--share-files", "let the server read the agent's folder")
    .addOption(new Option("--sandbox <program>").hideHelp())
    .addOption(new Option("--socket <path>").hideHelp())
    .addOption(new Option("--token-file <path>").hideHelp())
    .addOption(new Option("--supervised").hideHelp())
    .action(async (options) => (await import("./agent.ts")).agent(options));

  command(molecule, "swarm-image", "make the image that Swarm nodes need, and print its name").action(async () =>
    (await import("./swarm-image.ts")).swarmImage(),
  );

  command(molecule, "mcp", "serve the admin MCP tools on standard input and output")
    .option("--data-dir <folder>", "use the server that runs on this folder")
    .action(async (options) => (await import("./mcp.ts")).mcp(options));

  command(molecule, "version", "print the version")
    .option("--json", "print JSON")
    .action(async (options) => (await import("./version.ts")).printVersion(options));
  return molecule;
}
