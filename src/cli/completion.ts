import type { Command } from "commander";
import { describe, flatten, type Node, type Value } from "./completion-tree.ts";
import { print } from "./output.ts";

const SCRIPTS = { bash, zsh, fish };

export function completion(program: Command, shell: keyof typeof SCRIPTS): void {
  print(SCRIPTS[shell](describe(program)));
}

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const keyOf = ({ path }: Node): string => path.join("/");
const indented = (lines: string[], depth: number): string => lines.map((line) => " ".repeat(depth) + line).join("\n");

/** For each command, the words that lead to it from its parent, written as keys. */
function steps(root: Node): { from: string[]; to: string }[] {
  return flatten(root).flatMap((parent) =>
    parent.children.map((child) => ({ from: child.names.map((name) => `${keyOf(parent)}/${name}`), to: keyOf(child) })),
  );
}

/** Needs no bash-completion package. */
function bash(root: Node): string {
  const offer = (value: Value): string => {
    if (Array.isArray(value)) return `words=${quoted(value.join(" "))}`;
    return { file: "paths=-f", folder: "paths=-d", text: ":" }[value];
  };
  const nodes = flatten(root);
  const values = nodes.flatMap((node) =>
    node.flags.flatMap(({ spellings, value }) =>
      value ? `${spellings.map((flag) => `${keyOf(node)}/${flag}`).join("|")}) ${offer(value)} ;;` : [],
    ),
  );
  const flags = nodes.map((node) => `${keyOf(node)}\\ -*) ${offer(node.flags.flatMap((flag) => flag.spellings))} ;;`);
  const others = nodes.map((node) => {
    const names = node.children.flatMap(({ names }) => names[0] ?? []);
    return `${keyOf(node)}) ${offer(names.length > 0 ? names : (node.value ?? "text"))} ;;`;
  });
  return `_molecule() {
  local at=molecule word words= paths= current=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]}
  # Bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=; elif [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $at/$word in
${indented(
  steps(root).map(({ from, to }) => `${from.join("|")}) at=${to} ;;`),
  6,
)}
    esac
  done
  case $at/$before in
${indented(values, 4)}
    *) case "$at $current" in
${indented(flags, 6)}
      *) case $at in
${indented(others, 8)}
      esac ;;
    esac ;;
  esac
  COMPREPLY=()
  if [[ $paths ]]; then
    compopt -o filenames 2>/dev/null
    while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen $paths -- "$current")
  else
    COMPREPLY=($(compgen -W "$words" -- "$current"))
  fi
}
complete -F _molecule molecule`;
}

function zsh(root: Node): string {
  const nameOf = ({ path }: Node): string => `_${path.join("_")}`;
  const action = (value: Value): string =>
    Array.isArray(value) ? `(${value.join(" ")})` : { file: "_files", folder: "_files -/", text: " " }[value];

  function functionFor(node: Node): string {
    const specs = node.flags.flatMap(({ spellings, summary, value }) =>
      spellings.map((flag) => {
        const told = `[${summary.replace(/[\\[\]:]/g, "\\$&")}]`;
        return value ? `${flag}${flag.startsWith("--") ? "=" : "+"}${told}:value:${action(value)}` : flag + told;
      }),
    );
    if (node.children.length === 0) {
      const words = [...specs, ...(node.value ? [`*:argument:${action(node.value)}`] : [])];
      return `${nameOf(node)}() {\n  _arguments ${words.map(quoted).join(" \\\n    ")}\n}`;
    }
    const commands = node.children.map(({ names, summary }) => quoted(`${names[0]}:${summary}`));
    const branches = node.children.map((child) => `${child.names.join("|")}) ${nameOf(child)} ;;`);
    return `${nameOf(node)}() {
  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a choices=(
${indented(commands, 4)}
  )
  _arguments -C ${specs.map(quoted).join(" ")} '1: :->command' '*:: :->rest' && return
  case $state in
    command) _describe command choices ;;
    rest) case $words[1] in
${indented(branches, 6)}
    esac ;;
  esac
}`;
  }

  // The last line serves both a file in `fpath` and `source`.
  return `#compdef molecule

${flatten(root).map(functionFor).join("\n\n")}

if [[ $funcstack[1] == _molecule ]]; then _molecule "$@"; else compdef _molecule molecule; fi`;
}

function fish(root: Node): string {
  const word = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const offer = (value: Value): string => {
    if (Array.isArray(value)) return `-f -a ${word(value.join(" "))}`;
    return { file: "-F", folder: "-f -a '(__fish_complete_directories)'", text: "-f" }[value];
  };
  const rules = flatten(root).flatMap((node) =>
    [
      ...node.children.map(({ names, summary }) => `-a ${names[0]} -d ${word(summary)}`),
      ...(node.value ? [offer(node.value)] : []),
      ...node.flags.map(({ spellings, summary, value }) => {
        const names = spellings.map((flag) => flag.replace(/^--?/, (dashes) => (dashes === "--" ? "-l " : "-s ")));
        return [...names, ...(value ? ["-r", offer(value)] : []), "-d", word(summary)].join(" ");
      }),
    ].map((rule) => `complete -c molecule -n '__molecule_at ${keyOf(node)}' ${rule}`),
  );
  return `function __molecule_at
  set -l at molecule
  for word in (commandline -opc)[2..]
    switch "$at/$word"
${indented(
  steps(root).map(({ from, to }) => `case ${from.join(" ")}; set at ${to}`),
  6,
)}
    end
  end
  test $at = $argv[1]
end

complete -c molecule -f
${rules.join("\n")}`;
}
