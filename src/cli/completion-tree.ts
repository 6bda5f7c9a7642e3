import type { Argument, Command, Option } from "commander";

/** What may be typed as a value: one of some words, a path, or text that no shell can know. */
export type Value = string[] | "file" | "folder" | "text";

export interface Flag {
  /** With their dashes. */
  spellings: string[];
  summary: string;
  value?: Value;
}

export interface Node {
  /** The words that lead here, from the program's name on. */
  path: string[];
  /** Its name, then its aliases. */
  names: string[];
  summary: string;
  flags: Flag[];
  children: Node[];
  /** Of its first argument. */
  value?: Value;
}

/** The command and all below it, as far as `--help` shows them. */
export function describe(command: Command, above: string[] = []): Node {
  const help = command.createHelp();
  const path = [...above, command.name()];
  const commands = help.visibleCommands(command);
  const children = commands.map((child) => describe(child, path));
  const helpNode = children.find(({ names }) => names[0] === "help");
  if (helpNode) helpNode.value = children.flatMap(({ names }) => names[0] ?? []);
  const [argument] = command.registeredArguments;
  return {
    path,
    names: [command.name(), ...command.aliases()],
    summary: command.description(),
    flags: help.visibleOptions(command).map(flagOf),
    children,
    value: argument && valueFor(argument, argument.name()),
  };
}

export function flatten(node: Node): Node[] {
  return [node, ...node.children.flatMap(flatten)];
}

function flagOf(option: Option): Flag {
  const placeholder = /[<[](.*)[>\]]/.exec(option.flags)?.[1];
  return {
    spellings: [option.short, option.long].filter((spelling) => spelling !== undefined),
    summary: option.description.replace(/ \(default: .*\)$/, ""),
    value: placeholder ? valueFor(option, placeholder) : undefined,
  };
}

function valueFor({ argChoices }: Option | Argument, placeholder: string): Value {
  if (argChoices) return argChoices;
  if (/folder|dir/.test(placeholder)) return "folder";
  return /file|path/.test(placeholder) ? "file" : "text";
}
