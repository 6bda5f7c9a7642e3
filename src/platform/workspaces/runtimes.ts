import { CODING_AGENTS, runtimeName } from "../../protocol/coding-agents.ts";
import { EXTERNAL } from "./row.ts";

export const BUILTIN = "builtin";

const AS_NAMED = [BUILTIN, EXTERNAL, "command", "acp"];

/** Other frameworks, whose workspaces our own loop serves with the same prompts, skills and tools. */
const SERVED_BY_BUILTIN = ["langgraph", "deepagents", "crewai", "autogen", "openclaw", "hermes"];

export interface RuntimeChoice {
  /** Empty when nothing can run it; `note` then says why. */
  effective: string;
  note: string;
  /** Only the agent can tell, once it runs. */
  provisional?: boolean;
}

export function chooseRuntime(runtime: string): RuntimeChoice {
  const name = runtimeName(runtime);
  if (AS_NAMED.includes(name)) return { effective: name, note: "" };
  if (CODING_AGENTS.has(name)) {
    const note = `Unless ${name} is installed where the agent runs, the built-in runtime serves with the same prompts, skills and tools.`;
    return { effective: BUILTIN, note, provisional: true };
  }
  if (SERVED_BY_BUILTIN.includes(name)) {
    return {
      effective: BUILTIN,
      note: `The built-in runtime serves in place of ${name}, with the same prompts, skills and tools; to use ${name} itself, name its image in MOLECULE_IMAGE_${name.toUpperCase()} on a Docker backend, or run it as an external workspace.`,
    };
  }
  const known = [...AS_NAMED, ...CODING_AGENTS.keys(), ...SERVED_BY_BUILTIN].join(", ");
  return { effective: "", note: `This server has no runtime called ${JSON.stringify(runtime)}; it knows ${known}.` };
}
