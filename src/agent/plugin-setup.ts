import { decodeText } from "../infra/files/text.ts";
import { MIB } from "../protocol/sizes.ts";
import { messageOf, truncate } from "../protocol/values.ts";
import type { Execution } from "./execution/execution.ts";
import type { Profile } from "./profile.ts";
import { tokenRule } from "./tools/code.ts";

const SECONDS = 120;

/** The mark is kept in the home folder, so that it is lost whenever what the script installed there is. */
const ONCE = `
marks="\${HOME:-$WORKSPACE_DIR}/.cache/molecule/plugins"
test -e "$marks/$2" && exit
CONFIGS_DIR="$WORKSPACE_CONFIG_PATH" bash "$1" || exit
mkdir -p "$marks" && : >"$marks/$2"
exit 0`;

/** Runs the `setup.sh` of each plugin, one at a time, and gives a sentence for each that failed. Never rejects. */
export type SetUpPlugins = (profile: Profile) => Promise<string[]>;

/** A script that succeeded is not run again for that version of its plugin; one that failed is, by the next agent. */
export function createPluginSetup(execution: Execution, signal: AbortSignal): SetUpPlugins {
  const outcomes = new Map<string, Promise<string[]>>();
  let last: Promise<unknown> = Promise.resolve();

  async function run(path: string, version: string, profile: Profile): Promise<void> {
    // Bash stumbles over a byte-order mark and over CRLF.
    const script = decodeText(Buffer.from(profile.files.get(path) ?? "", "base64"), path);
    const files = new Map(profile.files).set(path, Buffer.from(script).toString("base64"));
    const { failure, errors } = await execution.run({
      argv: ["bash", "-c", ONCE, "setup", `/configs/${path}`, version],
      profile: { ...profile, files },
      env: tokenRule(profile),
      seconds: SECONDS,
      maxOutputBytes: 64 * MIB,
      signal,
    });
    const lastLine = errors.trim().split("\n").at(-1);
    if (failure) throw new Error(`it ${failure}${lastLine ? `: ${truncate(lastLine, 300)}` : ""}`);
  }

  return async (profile) => {
    const all = profile.plugins.map(({ name, setup }) => {
      if (!setup) return [];
      const own = [...profile.files].filter(([path]) => path.startsWith(`plugins/${name}/`)).sort();
      const version = Bun.SHA256.hash(JSON.stringify([profile.workspace.id, own]), "hex");
      const known = outcomes.get(version);
      if (known) return known;
      const outcome = last
        .then(() => run(setup, version, profile))
        .then(
          () => [],
          (error) => [`The plugin ${name} is not set up by its setup.sh: ${messageOf(error)}.`],
        );
      outcomes.set(version, outcome);
      last = outcome;
      return outcome;
    });
    return (await Promise.all(all)).flat();
  };
}
