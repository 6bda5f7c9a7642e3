import { UsageError } from "../infra/errors.ts";
import { loadChart } from "./chart.ts";
import { ago, printTable, shortId } from "./format.ts";
import { note, oneLine, print, printJson } from "./output.ts";
import { type ClientOptions, connect, type Server } from "./server.ts";

type Options = ClientOptions & { workspace?: string };

interface Token {
  id: string;
  prefix: string;
  name?: string;
  created_at: string;
  last_used_at?: string | null;
}

export async function createToken(label: string | undefined, options: Options): Promise<void> {
  if (label && options.workspace) throw new UsageError("a workspace token takes no label; leave it out");
  const { server, path, kind } = await scopeOf(options);
  const created = await server.post<{ auth_token: string }>(path, { name: label });
  if (options.json) return printJson(created);
  print(oneLine(created.auth_token));
  note(`Save this ${kind} now: it is not shown again.`);
}

export async function listTokens(options: Options): Promise<void> {
  const { server, path, kind } = await scopeOf(options);
  const { tokens } = await server.get<{ tokens: Token[] }>(path);
  if (options.json) return printJson(tokens);
  if (tokens.length === 0) return note(`There is no ${kind} yet. \`molecule token create\` makes one.`);
  printTable(
    ["ID", "PREFIX", "CREATED", "LAST USED", ...(options.workspace ? [] : ["LABEL"])],
    tokens.map(({ id, prefix, created_at, last_used_at, name }) => [
      shortId(id),
      prefix,
      ago(created_at),
      last_used_at ? ago(last_used_at) : "never",
      name ?? "",
    ]),
  );
}

export async function revokeToken(reference: string, options: Options): Promise<void> {
  const { server, path, kind } = await scopeOf(options);
  const { tokens } = await server.get<{ tokens: Token[] }>(path);
  const [token, other] = tokens.filter(
    ({ id, prefix, name }) => reference && [id, shortId(id), prefix, name].includes(reference),
  );
  if (!token) throw new Error(`no live ${kind} has that id, prefix or label; see \`molecule token list\``);
  if (other) throw new Error(`more than one ${kind} matches; give the id that \`molecule token list\` shows`);
  const revoked = await server.delete(`${path}/${token.id}`);
  if (options.json) printJson(revoked);
  else note(`Revoked ${oneLine(token.prefix)}.`);
}

async function scopeOf(options: Options): Promise<{ server: Server; path: string; kind: string }> {
  const server = connect(options);
  if (options.workspace === undefined) return { server, path: "/org/tokens", kind: "org API key" };
  const { id, name } = (await loadChart(server)).find(options.workspace);
  return { server, path: `/workspaces/${id}/tokens`, kind: `token of ${oneLine(name)}` };
}
