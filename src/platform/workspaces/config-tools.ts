import { type AgentConfig, BUILTIN_TOOLS, type McpServer } from "../../protocol/agent-config.ts";
import { isObject } from "../../protocol/values.ts";
import {
  isSet,
  isSlipOf,
  keysBeyond,
  type Mapping,
  mapping,
  type Note,
  positive,
  text,
  word,
  words,
} from "./config-values.ts";

const MAX_SERVERS = 32;
const SERVER_KEYS = ["command", "args", "env", "url", "headers", "timeout_seconds", "type", "transport", "description"];

/** The settings that `tool_configs` takes, by tool and name: the default and the most. */
const SETTINGS = {
  "web_search.max_results": [5, 50],
  "run_code.timeout_seconds": [120, 3600],
} as const;

type ToolSettings = Pick<AgentConfig, "tools" | "max_search_results" | "run_code_seconds" | "mcp_servers">;

export function readToolSettings(keys: Mapping, note: Note): ToolSettings {
  const listed = words(keys.tools).flatMap((item) => item.split(",").map(text).filter(Boolean));
  const normal = (name: string): string => name.toLowerCase().replaceAll("-", "_");
  const unknown = listed.filter((name) => !BUILTIN_TOOLS.includes(normal(name)));
  if (unknown.length > 0) note(`These tools are not available: ${unknown.join(", ")}.`);

  const given = new Map(
    Object.entries(mapping(keys.tool_configs)).flatMap(([tool, settings]) =>
      isObject(settings)
        ? Object.entries(settings).map(([key, value]): [string, unknown] => [`${normal(tool)}.${key}`, value])
        : [[tool, settings]],
    ),
  );
  const ignored = [...given].filter(([key, value]) => !Object.hasOwn(SETTINGS, key) || positive(value) === null);
  if (ignored.length > 0) note(`These tool_configs are not applied: ${ignored.map(([key]) => key).join(", ")}.`);
  const setting = (key: keyof typeof SETTINGS): number =>
    Math.min(positive(given.get(key)) ?? SETTINGS[key][0], SETTINGS[key][1]);

  for (const key of keysBeyond(keys, ["mcp_servers"])) {
    if (isSlipOf(key, "mcp_servers")) note(`${key} is not applied; did you mean mcp_servers?`);
  }
  return {
    tools: BUILTIN_TOOLS.filter((name) => listed.map(normal).includes(name)),
    max_search_results: setting("web_search.max_results"),
    run_code_seconds: setting("run_code.timeout_seconds"),
    mcp_servers: readServers(keys.mcp_servers, note),
  };
}

function readServers(given: unknown, note: Note): McpServer[] {
  if (isSet(given) && !isObject(given)) note("mcp_servers is not applied: it must map each server's name to its keys.");
  const entries = Object.entries(mapping(given));
  if (entries.length > MAX_SERVERS) note(`Only the first ${MAX_SERVERS} of mcp_servers are used.`);
  return entries.slice(0, MAX_SERVERS).flatMap(([name, value]): McpServer[] => {
    const server = mapping(value);
    const [command, url] = [text(server.command), text(server.url)];
    const fault = faultOf(server);
    if (fault) {
      note(`The MCP server ${name} is left out: ${fault}.`);
      return [];
    }
    const common = { name, timeout_seconds: Math.min(positive(server.timeout_seconds) ?? 120, 3600) };
    return url
      ? [{ ...common, url, headers: texts(server.headers) }]
      : [{ ...common, command, args: words(server.args), env: texts(server.env) }];
  });
}

function faultOf(server: Mapping): string | undefined {
  // Another program's key may narrow or disable the server, so it is not passed over.
  const unknown = keysBeyond(server, SERVER_KEYS);
  if (unknown.length > 0) return `it has the unknown key ${unknown.join(", ")}`;
  if (Boolean(text(server.command)) === Boolean(text(server.url))) return "it needs either a command or a url";
  const malformed = ["env", "headers"].find((key) => isSet(server[key]) && !isObject(server[key]));
  return malformed && `${malformed} must hold names and values`;
}

function texts(value: unknown): Record<string, string> {
  return Object.fromEntries(Object.entries(mapping(value)).map(([name, item]) => [name, word(item)]));
}
