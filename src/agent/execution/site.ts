import { join } from "node:path";

export type Variables = Record<string, string | undefined>;

/** What the operating system is asked to start. */
export interface Invocation {
  argv: string[];
  cwd: string;
  env: Variables;
  /** Offered to it on file descriptor 3. */
  handover?: string;
}

/** Where programs run: on this machine as it is, in a sandbox, or nowhere. */
export interface Site {
  unavailable(): string | undefined;
  has(name: string): boolean;
  /** The working folder, as programs see it. */
  dir: string;
  /** The copy of the config folder at `copy`, as programs see it. */
  configDir(copy: string): string;
  /** The environment before the workspace's variables and secrets are added. */
  env: Variables;
  takesSecret(name: string): boolean;
  invoke(argv: string[], env: Variables, copy: string): Invocation;
}

/** The credentials of a server or its admin, which may be set in the shell that started the agent. */
const WITHHELD = ["ADMIN_TOKEN", "SECRETS_ENCRYPTION_KEY"];

/** Variables that choose which code a shell, a loader or an interpreter runs. */
const CHOOSES_CODE =
  /^(PATH|HOME|SHELL|IFS|ENV|ZDOTDIR|SHELLOPTS|PS4|GCONV_PATH|(LD|DYLD|BASH|XDG|GIT_CONFIG)_\w.*|GIT_(SSH|SSH_COMMAND|EXEC_PATH|ASKPASS|CONFIG)|(NODE|BUN|JAVA_TOOL|_JAVA|JDK_JAVA)_OPTIONS|NODE_PATH|CLASSPATH|PYTHON(PATH|HOME|STARTUP|USERBASE|WARNINGS)|PERL5?(LIB|OPT)|RUBY(LIB|OPT))$/;

export const SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin";

/** Programs run as the agent's own user, with its environment. */
export function bareSite(dir: string, inherited: Variables, cwd = dir): Site {
  const env = Object.fromEntries(Object.entries(inherited).filter(([name]) => !WITHHELD.includes(name)));
  const PATH = env.PATH ?? SYSTEM_PATH;
  return {
    dir,
    env: { ...env, PATH },
    unavailable: () => undefined,
    has: (name) => Bun.which(name, { PATH, cwd }) !== null,
    configDir: (copy) => copy,
    takesSecret: () => true,
    invoke(argv, env, copy) {
      const locate = (item: string): string =>
        item.replace(/^\/(workspace|configs)\//, (_, root) => join(root === "configs" ? copy : dir, "/"));
      return { argv: argv.map(locate), cwd, env };
    },
  };
}

/** For a shell line from this machine's owner. It runs where they stood, as if typed there. */
export function ownerSite(dir: string, inherited: Variables, cwd: string): Site {
  return {
    ...bareSite(dir, inherited, cwd),
    // The owner agreed to run this program, not whatever someone with access to the secrets would load into it.
    takesSecret: (name) => !CHOOSES_CODE.test(name),
    invoke: (argv, env) => ({ argv, cwd, env }),
  };
}

export function closedSite(dir: string, reason: string): Site {
  return { ...bareSite(dir, {}), unavailable: () => reason };
}

export const NOT_ALLOWED = "code may not run on this machine: start `molecule agent` with --allow-code to allow it";

export function noSandbox(cause: string): string {
  return `code may not run on the server's machine, because ${cause}: install a working bubblewrap, use the Docker provisioner, or set MOLECULE_HOST_EXEC=1 to run it unconfined`;
}
