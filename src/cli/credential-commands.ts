import type { Command } from "commander";
import { client, command } from "./define.ts";

export function secretCommands(molecule: Command): void {
  const secret = command(molecule, "secret", "set, list and remove secrets");
  const scoped = (name: string, summary: string): Command =>
    client(secret, name, summary).option("-w, --workspace <name>", "this workspace's, instead of the global ones");
  scoped("set", "set a secret; its value comes from a prompt or standard input")
    .argument("<key>", "such as ANTHROPIC_API_KEY")
    // Commander's own refusal would print the value.
    .allowExcessArguments()
    .action(async (_, options, { args }) => (await import("./secret.ts")).setSecret(args, options));
  scoped("list", "list the secrets, without their values")
    .alias("ls")
    .action(async (options) => (await import("./secret.ts")).listSecrets(options));
  scoped("rm", "remove a secret")
    .argument("<key>")
    .action(async (key, options) => (await import("./secret.ts")).removeSecret(key, options));
}

export function tokenCommands(molecule: Command): void {
  const token = command(molecule, "token", "create, list and revoke API keys and workspace tokens");
  const scoped = (name: string, summary: string): Command =>
    client(token, name, summary).option("-w, --workspace <name>", "this workspace's tokens, instead of org API keys");
  scoped("create", "print a new org API key, which has full admin rights, or a workspace token")
    .argument("[label]", "what the org API key is for")
    .action(async (label, options) => (await import("./token.ts")).createToken(label, options));
  scoped("list", "list the live keys or tokens")
    .alias("ls")
    .action(async (options) => (await import("./token.ts")).listTokens(options));
  scoped("revoke", "revoke a key or token")
    .argument("<id>", "its id, prefix or label, as `molecule token list` shows")
    .action(async (id, options) => (await import("./token.ts")).revokeToken(id, options));
}
