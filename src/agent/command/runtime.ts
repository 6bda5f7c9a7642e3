import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { tailOf } from "../../infra/launchers/console-file.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { IN_WORKSPACE, messageText } from "../message.ts";
import type { Profile } from "../profile.ts";
import type { Job, Outcome, Runtime } from "../runtime.ts";
import { gitIdentity, platformVariables, type Surroundings } from "./environment.ts";
import { runGroup } from "./process-group.ts";

const DEFAULT_SECONDS = 3600;
const SHOWN_ERROR_BYTES = 2000;
/** Hiding a shorter value would garble ordinary words and numbers. */
const MIN_HIDDEN_LENGTH = 8;

/** What to run and on what terms. A sandbox is a longer `argv`. */
export interface Command {
  argv: string[];
  cwd: string;
  /** The environment before the workspace's variables and secrets are added. */
  env: Record<string, string | undefined>;
  takesSecret(name: string): boolean;
}

/** Asked for each task, so that a command can follow the config folder. */
export type ChooseCommand = (profile: Profile) => Command;

/** Runs a program once for each task: the message on standard input, the answer from standard output. */
export function createCommandRuntime(choose: ChooseCommand, surroundings: Surroundings): Runtime {
  const running = new Set<Promise<Outcome>>();
  const locate = (uri: string): string =>
    uri.startsWith(IN_WORKSPACE) ? `${surroundings.dir}/${uri.slice(IN_WORKSPACE.length)}` : uri;

  async function execute(job: Job, configDir: string): Promise<Outcome> {
    const { profile, task, signal } = job;
    const { argv, cwd, env: inherited, takesSecret } = choose(profile);
    const secrets = Object.fromEntries(Object.entries(profile.secrets).filter(([name]) => takesSecret(name)));
    const env = { ...inherited, ...gitIdentity(job), ...secrets, ...platformVariables(job, surroundings, configDir) };
    const text = messageText(task.message.parts, locate);
    // Without the line end, a shell's `read` fails on the last line.
    const input = text.endsWith("\n") ? text : `${text}\n`;

    const { failure, output, errors } = await runGroup({ argv, cwd, env, input, signal, onOutput: job.showText });
    if (failure === null) return { result: output.trimEnd() };
    const told = hide([surroundings.token, ...Object.values(secrets)], errors.trim());
    throw new Error(`the command ended with ${failure}${told && `: ${tailOf(Buffer.from(told), SHOWN_ERROR_BYTES)}`}`);
  }

  return {
    tools: [],
    defaultSeconds: DEFAULT_SECONDS,
    run(job) {
      const run = withConfigCopy(job.profile, (configDir) => execute(job, configDir));
      running.add(run);
      return run.finally(() => running.delete(run));
    },
    settled: () => Promise.allSettled(running),
  };
}

async function withConfigCopy<Result>({ files }: Profile, use: (dir: string) => Promise<Result>): Promise<Result> {
  const dir = await mkdtemp(join(tmpdir(), "molecule-configs-"));
  try {
    for (const [path, encoded] of files) {
      const target = join(dir, safeRelativePath(path));
      await mkdir(dirname(target), { recursive: true });
      await writeFile(target, Buffer.from(encoded, "base64"));
    }
    return await use(dir);
  } finally {
    await rm(dir, { recursive: true, force: true }).catch(() => {});
  }
}

/** A task's error goes to its sender, who may be another agent. */
function hide(values: string[], text: string): string {
  return values
    .filter((value) => value.length >= MIN_HIDDEN_LENGTH)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, value) => rest.replaceAll(value, "[hidden]"), text);
}
