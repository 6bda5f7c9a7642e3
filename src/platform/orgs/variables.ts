import type { Environment } from "../../infra/environment.ts";

const REFERENCE = /\$(?:\{([A-Za-z_]\w*)\}|([A-Za-z_]\w*))/g;

/** What gives power over this installation, and so is never handed to an org file. */
const WITHHELD = [
  /^(ADMIN_TOKEN|SECRETS_ENCRYPTION_KEY|AUDIT_LEDGER_SALT|GITHUB_WEBHOOK_SECRET|PROVISION_SHARED_SECRET)$/i,
  /^((DATABASE|REDIS)_URL|PG[A-Z]+|\w+_PROXY)$/i,
  /^(MOLECULE|MEMORY_PLUGIN|CP|OIDC|STRIPE|ANTHROPIC|OPENAI|OLLAMA)_/i,
];

export type Lookup = (name: string) => string | undefined;

/** The variables of whoever imports. Those of a hosted org's server are its host's, and so none is given. */
export function lookupIn(env: Environment): Lookup {
  if (env.CP_UPSTREAM_URL) return () => undefined;
  return (name) => (Object.hasOwn(env, name) && !WITHHELD.some((names) => names.test(name)) ? env[name] : undefined);
}

/** Replaces `$NAME` and `${NAME}`, once: a value is never searched for further references. */
export function expand(text: string, lookup: Lookup): { text: string; missing: string[] } {
  const missing: string[] = [];
  const expanded = text.replace(REFERENCE, (_, braced, bare) => {
    const value = lookup(braced ?? bare);
    if (!value) missing.push(braced ?? bare);
    return value ?? "";
  });
  return { text: expanded, missing };
}
