import type { RouteDefinition } from "../../openapi/definitions.ts";
import { fixedName } from "./fixed-names.ts";

const MAX_NAME = 64;
const VERBS: Record<string, string> = { GET: "get", POST: "create", PUT: "set", PATCH: "update", DELETE: "delete" };
const BEFORE_A_WORKSPACE = new Set(["workspaces", "registry", "discover", "events", "export"]);

/** Routes that make no sense as tools. Any other opts out with `"x-mcp": false` in its `detail`. */
const NOT_TOOLS = [
  /^\/(assets\/.*|metrics|openapi\.json)?$/,
  /^\/(auth|a2a|\.well-known|webhooks|cp)\//,
  /\/(mcp|ws|stream|terminal)$/,
  /\/(download|pending-uploads)(\/|$)/,
  // What only an agent can truthfully say of itself.
  /^\/registry\/(register|heartbeat|update-card)$|\/bootstrap-failed$/,
  // Retired, for tests, or another spelling of a route that has a tool.
  /\/(expand|collapse|test-token)$|^\/admin\/secrets|^\/events\/:id$/,
];

export const isParameter = (segment: string): boolean => segment.startsWith(":") || segment === "*";

const snake = (text: string): string =>
  text
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .replace(/\W+/g, "_")
    .toLowerCase();
const isPlural = (word: string): boolean => /[^su]s$/.test(word);
const singular = (word: string): string => (isPlural(word) ? word.replace(/ies$/, "y").replace(/s$/, "") : word);

/** `/tasks/:id` takes `task_id`. A name that the query or body has `taken` gets the word before it as well. */
export function argumentName(segment: string, before: string, taken: string[]): string {
  const owner = snake(singular(before));
  if (segment === ":id" && BEFORE_A_WORKSPACE.has(before)) return "workspace_id";
  const name = segment === "*" ? "path" : snake(segment.slice(1));
  if (/^.?id$/.test(name)) return `${owner}_id`;
  return taken.includes(name) ? `${owner}_${name}` : name;
}

/** `GET /tasks` is `list_tasks`, `GET /tasks/:id` is `get_task`, and `POST /tasks/:id/cancel` is `cancel_task`. */
function derivedName({ method, path }: RouteDefinition): string {
  const segments = path.replace(/^\/((admin|settings)\/)?/, "").split("/");
  const words = segments.flatMap((segment, at) => {
    if (isParameter(segment)) return [];
    return isParameter(segments[at + 1] ?? "") ? singular(segment) : segment;
  });
  const last = words.pop() ?? "";
  if (method === "GET" && isPlural(last)) return snake(["list", ...words, last].join("_"));
  if (method !== "POST") return snake([VERBS[method], ...words, last].join("_"));
  const isAction = !isPlural(last) && !isParameter(segments.at(-1) ?? "");
  return snake((isAction ? [last, ...words] : [VERBS.POST, ...words, singular(last)]).join("_"));
}

function isTool(route: RouteDefinition, all: RouteDefinition[]): boolean {
  if (fixedName(route)) return true;
  const { method, path, who, detail } = route;
  if (!VERBS[method] || who === "own" || detail.hide || detail["x-mcp"] === false) return false;
  // A body that is described by hand is one that the route reads itself, such as an upload.
  if (detail.requestBody && !route.body) return false;
  const isAlias = all.some((other) => other.path === path && other.summary === route.summary && fixedName(other));
  return !isAlias && !NOT_TOOLS.some((pattern) => pattern.test(path));
}

/** The routes that are tools, each under a name of its own. */
export function nameRoutes(all: RouteDefinition[]): Map<string, RouteDefinition> {
  const named = new Map<string, RouteDefinition>();
  const tools = all.filter((route) => isTool(route, all));
  for (const route of [...tools.filter(fixedName), ...tools.filter((route) => !fixedName(route))]) {
    const wanted = (fixedName(route) ?? derivedName(route)).slice(0, MAX_NAME);
    let name = wanted;
    for (let rank = 2; named.has(name); rank++) name = `${wanted.slice(0, MAX_NAME - 3)}_${rank}`;
    named.set(name, route);
  }
  return named;
}
