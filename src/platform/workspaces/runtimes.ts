import { EXTERNAL } from "./row.ts";

export const BUILTIN = "builtin";

/** Other frameworks and coding agents, whose workspaces our own loop serves with the same prompts, skills and tools. */
const SERVED_BY_BUILTIN = [
  "claude-code",
  "codex",
  "gemini-cli",
  "opencode",
  "langgraph",
  "deepagents",
  "crewai",
  "autogen",
  "openclaw",
  "hermes",
];

export interface RuntimeChoice {
  /** Empty when nothing can run it; `note` then says why. */
  effective: string;
  note: string;
}

export function chooseRuntime(runtime: string): RuntimeChoice {
  const name = runtime.toLowerCase().replaceAll("_", "-");
  if (name === BUILTIN || name === EXTERNAL) return { effective: name, note: "" };
  if (SERVED_BY_BUILTIN.includes(name)) {
    return {
      effective: BUILTIN,
      note: `This server cannot launch ${name}, so the built-in runtime serves with the same prompts, skills and tools; to use ${name} itself, run it as an external workspace.`,
    };
  }
  const known = [BUILTIN, EXTERNAL, ...SERVED_BY_BUILTIN].join(", ");
  return { effective: "", note: `This server has no runtime called ${JSON.stringify(runtime)}; it knows ${known}.` };
}
