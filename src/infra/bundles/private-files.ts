import { pathInConfigs } from "../paths.ts";
import { type Keys, keysOf, wordOf } from "./folder.ts";

export const DOTENV = /(^|\/)(\.env([.-][^/]*)?|[^/]+\.env|\.envrc)$/i;
const CREDENTIALS =
  /(^|\/)(\.auth_token|\.netrc|\.npmrc|\.pypirc|\.pgpass|\.git-credentials|id_(rsa|dsa|ecdsa|ed25519)|\.(ssh|aws|gnupg)\/.*|[^/]+\.(p12|pfx))$/i;
// An agent reads these at the top in any letter case. Further down, `user.md` is as likely a prompt template.
const MEMORY = [/^(memory|user)\.md$/i, /\/(MEMORY|USER)\.md$/];

/** Why this file never travels in a bundle, in either direction; undefined if it does. */
export function whyPrivate(path: string, config: Keys): string | undefined {
  const tokenFile = pathInConfigs(wordOf(keysOf(config.runtime_config).auth_token_file));
  if (DOTENV.test(path) || CREDENTIALS.test(path) || path === tokenFile) return "it is a file for secrets";
  if (MEMORY.some((pattern) => pattern.test(path))) return "it is the agent's memory";
  return path.startsWith(".") ? "it is hidden" : undefined;
}
