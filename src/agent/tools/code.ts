import { ACTIONS } from "../../protocol/agent-config.ts";
import { hide } from "../execution/environment.ts";
import type { Profile } from "../profile.ts";
import { bounded } from "./paging.ts";
import { defineTool, type Tool } from "./tool.ts";

interface Interpreter {
  argv: string[];
  env?: Record<string, string>;
}

const LANGUAGES: [names: RegExp, choose: (code: string) => Interpreter[]][] = [
  [/^(python3?|py)$/, () => ["python3", "python"].map((name) => ({ argv: [name, "-u", "-"] }))],
  // Read whole before it runs, or a command in the script would take the rest of it as its input.
  [/^(bash|sh|shell)$/, () => [{ argv: ["bash", "-c", 'IFS= read -rd "" code; eval "$code"'] }]],
  [
    /^(javascript|js|node(js)?)$/,
    (code) => [
      { argv: ["node", `--input-type=${isScript(code) ? "commonjs" : "module"}`, "-"] },
      { argv: [process.execPath, "run", "--no-install", "-"], env: { BUN_BE_BUN: "1" } },
    ],
  ],
];

export const RUN_CODE: Tool = defineTool({
  name: "run_code",
  description: "Run a program in your working folder and get what it prints. Only files last between calls.",
  required: { code: "" },
  optional: { language: "python (default), bash or javascript" },
  async run({ code, language = "python" }, { job: { profile, task, signal }, execution, server }) {
    const choose = LANGUAGES.find(([names]) => names.test(language.trim().toLowerCase()))?.[1];
    if (!choose) throw new Error("language must be python, bash or javascript");
    const found = choose(code).find(({ argv: [name = ""] }) => execution.has(name));
    if (!found) throw new Error(`${language} is not installed where you run; use another language`);

    const env = { ...found.env, ...tokenRule(profile) };
    const seconds = profile.config.run_code_seconds;
    const ending = await execution.run({ argv: found.argv, env, input: code, seconds, profile, task, signal });
    const output = bounded(hide([server.token, ...Object.values(profile.secrets)], ending.output.trimEnd()));
    const errors = ending.errors.trim() && `[standard error]\n${ending.errors.trim()}`;
    const printed = [output, errors].filter(Boolean).join("\n");
    if (ending.failure) throw new Error(`the program ${ending.failure}\n${printed}`.trimEnd());
    return printed || "The program printed nothing.";
  },
});

/** With the token, a program could do through the API what `rbac` or `require_approval` keeps from the model. */
export function tokenRule({ config }: Profile): Record<string, string> {
  const isRestricted = config.require_approval.length > 0 || config.allowed_actions.length < ACTIONS.length;
  return isRestricted ? { MOLECULE_WORKSPACE_TOKEN: "" } : {};
}

/** Parses without running. Node.js has to be told when its input uses `import` or a top-level `await`. */
function isScript(code: string): boolean {
  try {
    new Bun.Transpiler({ loader: "js" }).scan(`function script() {\n${code}\n}`);
    return true;
  } catch {
    return false;
  }
}
