/** A route belongs to the first area that matches its path. */
const AREAS: [name: string, paths: RegExp][] = [
  ["MCP", /\/mcp(\/|$)/],
  ["Credentials", /^\/auth\/|\/(tokens|test-token)(\/|$)/],
  ["Secrets", /\/secrets(\/|$)/],
  ["Models", /\/(providers|models?|llm)(\/|$)|.\/metrics$/],
  ["Remote agents", /^\/registry\/|\/(external|link|state|inbox|reply)(\/|$)/],
  ["A2A", /^\/(a2a|\.well-known)\//],
  ["Messages and tasks", /\/(a2a|a2a-queue|tasks|delegate|delegations|notify)(\/|$)/],
  ["Files", /\/(files|chat|pending-uploads)(\/|$)/],
  ["Activity and events", /\/(activity|session-search|events|ws)(\/|$)/],
  ["Memory", /\/(memory|memories)(\/|$)/],
  ["Channels", /\/channels(\/|$)/],
  ["Schedules and webhooks", /\/(schedules|webhooks)(\/|$)/],
  ["Approvals", /\/approvals(\/|$)/],
  ["Budgets and usage", /\/(budget|usage)$/],
  ["Audit", /\/audit$/],
  ["Instructions", /\/instructions(\/|$)/],
  ["Checkpoints", /\/checkpoints(\/|$)/],
  ["Plugins", /\/plugins(\/|$)/],
  ["Orgs, templates and bundles", /^\/(org|templates|bundles|schemas)(\/|$)|\/duplicate$/],
  ["Canvas", /^\/($|canvas|assets)/],
  ["Workspaces", /\/workspaces(\/|$)/],
];

const REST = "Server";
const LEADING = ["Workspaces", "Messages and tasks", "Remote agents", "A2A", "Activity and events"];

export function areaOf(path: string): string {
  return AREAS.find(([, paths]) => paths.test(path))?.[0] ?? REST;
}

/** In the order in which a newcomer needs them. */
export const AREA_NAMES: string[] = [...new Set([...LEADING, ...AREAS.map(([name]) => name), REST])];
