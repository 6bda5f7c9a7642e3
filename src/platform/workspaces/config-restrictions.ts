import { ACTIONS, type Action, type AgentConfig, BUILTIN_TOOLS, namesTool } from "../../protocol/agent-config.ts";
import { isObject } from "../../protocol/values.ts";
import { isSet, isSlipOf, keysBeyond, type Mapping, mapping, type Note, positive, text } from "./config-values.ts";

const KEYS = ["rbac", "require_approval", "compliance"];
const LIMITS = ["max_tool_calls_per_task", "max_task_duration_seconds"] as const;

const without = (lacking: Action): Action[] => ACTIONS.filter((action) => action !== lacking);

const ROLES = new Map<string, readonly Action[]>([
  ["admin", ACTIONS],
  ["operator", ACTIONS],
  ["no-delegation", without("delegate")],
  ["no-approval", without("approve")],
  ["read-only", ["memory.read"]],
  ["memory-readonly", ["memory.read"]],
]);

type Restrictions = Pick<AgentConfig, "allowed_actions" | "require_approval" | (typeof LIMITS)[number]>;

/** A restriction that cannot be understood never vanishes: it gets a note and, where it can, its strictest reading. */
export function readRestrictions(keys: Mapping, note: Note): Restrictions {
  noteStrayKeys(keys, note);
  const [calls, seconds] = readLimits(keys.compliance, note);
  return {
    allowed_actions: readActions(keys.rbac, note),
    require_approval: readApprovals(keys, note),
    max_tool_calls_per_task: calls ?? 50,
    max_task_duration_seconds: seconds ?? positive(mapping(keys.runtime_config).timeout),
  };
}

function noteStrayKeys(keys: Mapping, note: Note): void {
  const meant = (key: string): string | undefined =>
    /approv/i.test(key) ? "require_approval" : KEYS.find((known) => isSlipOf(key, known));
  for (const key of keysBeyond(keys, KEYS).filter(meant)) note(`${key} is not applied; did you mean ${meant(key)}?`);
  for (const key of Object.keys(mapping(keys.runtime_config)).filter(meant)) {
    note(`runtime_config.${key} is not applied; ${meant(key)} belongs at the top level.`);
  }
}

function readLimits(compliance: unknown, note: Note): (number | null)[] {
  if (isSet(compliance) && !isObject(compliance)) note("compliance is not applied: it must hold keys and values.");
  const unknown = keysBeyond(compliance, [...LIMITS]).map((key) => `compliance.${key}`);
  if (unknown.length > 0) note(`These keys are not applied: ${unknown.join(", ")}.`);
  return LIMITS.map((key) => {
    const value = mapping(compliance)[key] ?? null;
    const limit = positive(value);
    if (value !== null && limit === null) note(`compliance.${key} is not applied: it must be a number above 0.`);
    return limit;
  });
}

/** A list of names, or one text with commas. Null for anything else. */
function listed(value: unknown): string[] | null {
  const items = [value ?? []].flat().filter((item) => item !== null);
  if (items.some((item) => typeof item !== "string" && typeof item !== "number")) return null;
  return items.flatMap((item) => text(item).split(",").map(text)).filter(Boolean);
}

function readActions(rbac: unknown, note: Note): Action[] {
  if (!isSet(rbac)) return [...ACTIONS];
  const { roles: givenRoles, allowed_actions: custom } = mapping(rbac);
  const roles = listed(givenRoles ?? "operator");
  const strays = keysBeyond(rbac, ["roles", "allowed_actions"]);
  if (!isObject(rbac) || !roles || strays.length > 0 || (isSet(custom) && !isObject(custom))) {
    const found = strays.length > 0 ? `, not ${strays.join(", ")}` : "";
    note(`rbac allows nothing: it takes roles (a list) and allowed_actions (role to actions)${found}.`);
    return [];
  }

  const normal = (role: string): string => role.toLowerCase().replace(/[_ ]/g, "-");
  const overrides = new Map(Object.entries(mapping(custom)).map(([role, actions]) => [normal(role), actions]));
  const unused = [...overrides.keys()].filter((role) => !roles.map(normal).includes(role));
  if (unused.length > 0) note(`rbac.allowed_actions is not applied for ${unused.join(", ")}: not among rbac.roles.`);

  const granted = roles.map(normal).flatMap((role): readonly string[] => {
    const actions = overrides.has(role) ? listed(overrides.get(role)) : ROLES.get(role);
    if (!actions) note(`The rbac role ${role} allows nothing: it is neither built in nor given a list of actions.`);
    return actions?.map((action) => action.toLowerCase()) ?? [];
  });
  const unknown = granted.filter((action) => !ACTIONS.some((known) => known === action));
  if (unknown.length > 0) note(`These rbac actions do not exist: ${unknown.join(", ")}.`);
  return ACTIONS.filter((action) => granted.includes(action));
}

function readApprovals({ require_approval: given, mcp_servers }: Mapping, note: Note): string[] {
  const patterns = isSet(given) ? listed(given) : [];
  if (!patterns) {
    note("require_approval must be a list of tool names; until it is, every tool waits for approval.");
    return ["*"];
  }
  return patterns.flatMap((pattern) => {
    if (BUILTIN_TOOLS.some((name) => namesTool(pattern, name))) return [pattern];
    const meant = BUILTIN_TOOLS.filter((name) => isSlipOf(pattern, name));
    if (meant.length > 0) note(`require_approval names ${pattern}, which is taken to mean ${meant.join(" and ")}.`);
    // Only the agent learns which tools its MCP servers have, and it reports the names that fit none.
    else if (!isSet(mcp_servers)) note(`require_approval names ${pattern}, but there is no such tool.`);
    return [pattern, ...meant];
  });
}
