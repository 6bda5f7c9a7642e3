import type { Command } from "./runtime.ts";

/** The credentials of a server or its admin, which may be set in the shell that started the agent. */
const WITHHELD = ["ADMIN_TOKEN", "SECRETS_ENCRYPTION_KEY"];

/** Variables that choose which code a shell, a loader or an interpreter runs. */
const CHOOSES_CODE =
  /^(PATH|HOME|SHELL|IFS|ENV|ZDOTDIR|SHELLOPTS|PS4|GCONV_PATH|(LD|DYLD|BASH|XDG|GIT_CONFIG)_\w.*|GIT_(SSH|SSH_COMMAND|EXEC_PATH|ASKPASS|CONFIG)|(NODE|BUN|JAVA_TOOL|_JAVA|JDK_JAVA)_OPTIONS|NODE_PATH|CLASSPATH|PYTHON(PATH|HOME|STARTUP|USERBASE|WARNINGS)|PERL5?(LIB|OPT)|RUBY(LIB|OPT))$/;

/** A shell line from this machine's owner. It runs where they stood and with their environment, as if typed there. */
export function hostCommand(line: string, cwd: string, env: Record<string, string | undefined>): Command {
  return {
    argv: ["/bin/sh", "-c", line],
    cwd,
    env: Object.fromEntries(Object.entries(env).filter(([name]) => !WITHHELD.includes(name))),
    // The owner agreed to run this program, not whatever someone with access to the secrets would load into it.
    takesSecret: (name) => !CHOOSES_CODE.test(name),
  };
}
