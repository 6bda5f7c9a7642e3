import { type Command, InvalidArgumentError, Option } from "commander";
import { noteWrapped, oneLine } from "./output.ts";

export const NAME = "a workspace's name, Lead/Member path or id";

export function command(parent: Command, name: string, summary: string): Command {
  return explainErrors(parent.command(name).description(summary));
}

/** A command that talks to a running server. */
export function client(parent: Command, name: string, summary: string): Command {
  return command(parent, name, summary)
    .addOption(new Option("--json", "print JSON").helpGroup("Common options:"))
    .addOption(
      new Option("--data-dir <folder>", "use the server that runs on this folder").helpGroup("Common options:"),
    );
}

/** A command that runs a server. */
export function listener(
  parent: Command,
  name: string,
  summary: string,
  usual: { port: number; folder: string },
): Command {
  return command(parent, name, summary)
    .option("--port <port>", `port to listen on (default: PORT, or ${usual.port})`, wholeNumber(0, 65_535))
    .option("--host <host>", "address to listen on (default: MOLECULE_HOST, or 127.0.0.1)")
    .option("--data-dir <folder>", `where everything is kept (default: MOLECULE_DATA_DIR, or ${usual.folder})`);
}

export function explainErrors(command: Command): Command {
  const path = (at: Command | null): string => (at ? `${path(at.parent)} ${at.name()}`.trim() : "");
  return command.configureOutput({
    outputError(text) {
      const cause = oneLine(text).replace(/^error: |\.$/g, "");
      noteWrapped(`molecule: ${cause}; see \`${path(command)} --help\``);
    },
  });
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}`);
  };
}
