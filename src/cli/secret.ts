import { Refusal, UsageError } from "../infra/errors.ts";
import type { SecretInfo } from "../platform/secrets/secrets.ts";
import { loadChart } from "./chart.ts";
import { ago, printTable } from "./format.ts";
import { askHidden, readInput } from "./input.ts";
import { note, oneLine, printJson } from "./output.ts";
import { type ClientOptions, connect, type Server } from "./server.ts";

type Options = ClientOptions & { workspace?: string };

export async function setSecret([key = "", ...excess]: string[], options: Options): Promise<void> {
  if (excess.length > 0 || key.includes("=")) {
    throw new UsageError(
      "a value on the command line stays in your shell's history; give only the key, and type or pipe the value",
    );
  }
  const { server, path, owner } = await scopeOf(options);
  const value = process.stdin.isTTY ? await askHidden(`Value of ${oneLine(key)} (not shown): `) : await readInput();
  if (value.trim() === "") throw new UsageError("no value was given, so nothing is saved; type or pipe one");
  const saved = await server.post(path, { key, value });
  if (options.json) printJson(saved);
  else note(`Saved ${oneLine(key)} for ${owner}.`);
}

export async function listSecrets(options: Options): Promise<void> {
  const { server, path } = await scopeOf(options);
  const secrets = await server.get<SecretInfo[]>(path);
  if (options.json) return printJson(secrets);
  if (secrets.length === 0) {
    return note(`There are no ${options.workspace ? "" : "global "}secrets yet. \`molecule secret set KEY\` adds one.`);
  }
  printTable(
    ["KEY", "SCOPE", "CHANGED"],
    secrets.map(({ key, scope, updated_at }) => [key, scope, ago(updated_at)]),
  );
}

export async function removeSecret(key: string, options: Options): Promise<void> {
  const { server, path, owner } = await scopeOf(options);
  // A URL reads these as steps in its path, which would then name the workspace itself.
  if (/^\.{0,2}$/.test(key)) throw new UsageError(`"${key}" is not a secret's key; see \`molecule secret list\``);
  const removed = await server.delete(`${path}/${encodeURIComponent(key)}`).catch((error) => {
    if (!(error instanceof Refusal) || error.status !== 404) throw error;
    throw new Error(`no secret ${key} is set for ${owner}; see \`molecule secret list\``);
  });
  if (options.json) printJson(removed);
  else note(`Removed ${oneLine(key)} for ${owner}.`);
}

async function scopeOf(options: Options): Promise<{ server: Server; path: string; owner: string }> {
  const server = connect(options);
  if (options.workspace === undefined) return { server, path: "/settings/secrets", owner: "all workspaces" };
  const { id, name } = (await loadChart(server)).find(options.workspace);
  return { server, path: `/workspaces/${id}/secrets`, owner: oneLine(name) };
}
