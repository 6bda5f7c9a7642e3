import { isObject } from "../../protocol/values.ts";
import type { JsonSchema } from "../openapi/definitions.ts";
import { CHANNEL_KEYS, DEFAULT_KEYS, MEMORY_KEYS, NODE_KEYS, ORG_KEYS, SCHEDULE_KEYS } from "../orgs/keys.ts";
import { count, flag, list, mapping, record, SHARED, text, words } from "./parts.ts";

const to = (definition: string): JsonSchema => ({ $ref: `#/definitions/${definition}` });
const coordinate = (description: string): JsonSchema => ({ description, type: ["number", "null"] });

const VARIABLES = {
  required_env: list("Variables without which the import is refused", to("variable")),
  recommended_env: list("Variables that the import warns of when they are not set", to("variable")),
};

// The keys come from the reader's own tables, so one that is added there does not compile until it is described here.
const OF_ORG: Record<(typeof ORG_KEYS)[number], JsonSchema> = {
  ...VARIABLES,
  name: text("The org's name"),
  description: text("What the org does"),
  defaults: { description: "Settings for every workspace that does not give its own", allOf: [to("defaults")] },
  workspaces: { ...list("The top of the org chart", to("workspace")), type: "array", minItems: 1 },
  global_memories: list("Memories that every workspace can recall", to("memory")),
};

const OF_NODE: Record<(typeof NODE_KEYS)[number], JsonSchema> = {
  ...SHARED,
  ...VARIABLES,
  name: text("Identifies the workspace in its team", { type: ["string", "number"], minLength: 1, maxLength: 255 }),
  role: text("What it does, as its peers are told", { maxLength: 10_000 }),
  files_dir: text("The folder with its prompts, skills and config.yaml, relative to the org's folder"),
  template: text("A workspace template to start from"),
  system_prompt: text("Inline text for system-prompt.md"),
  plugins: words("Plugins, added to the default ones; a name that starts with ! or - removes one"),
  initial_memories: list("Memories that it starts with; they replace the default ones", to("memory")),
  workspace_dir: text("An absolute path on the host; $NAME is expanded"),
  workspace_access: { description: "How workspace_dir is mounted", enum: ["none", "read_only", "read_write", null] },
  max_concurrent_tasks: count("How many tasks it works on at once", { default: 1 }),
  external: flag("Its agent runs elsewhere, so the server launches nothing"),
  url: text("Where an external agent takes A2A requests"),
  canvas: mapping("Where a top-level workspace is drawn", { x: coordinate("Across"), y: coordinate("Down") }),
  schedules: list("Prompts that it gets at set times", to("schedule")),
  channels: list("Chat services through which people reach it", to("channel")),
  children: list("The members of its team", to("workspace")),
};

const pick = <Key extends string>(
  keys: readonly Key[],
  from: Record<NoInfer<Key>, JsonSchema>,
): Record<string, JsonSchema> => Object.fromEntries(keys.map((key) => [key, from[key]]));

const DEFINITIONS = {
  defaults: mapping("Settings for every workspace", pick(DEFAULT_KEYS, OF_NODE)),
  workspace: mapping("One box of the org chart", pick(NODE_KEYS, OF_NODE), ["name"]),
  variable: {
    ...mapping("A variable's name, or several of which one is enough", { any_of: words("Their names") }, ["any_of"]),
    type: ["string", "object"],
  },
  memory: mapping(
    "One memory",
    pick(MEMORY_KEYS, {
      content: text("What is remembered"),
      scope: { description: "Who can recall it", enum: ["LOCAL", "TEAM", "GLOBAL", "local", "team", "global", null] },
    }),
  ),
  schedule: mapping(
    "A prompt at set times",
    pick(SCHEDULE_KEYS, {
      name: text("Identifies the schedule in its workspace"),
      cron_expr: text("When it runs", { examples: ["0 9 * * 1-5"] }),
      timezone: text("An IANA time zone", { default: "UTC" }),
      prompt: text("The message that the agent gets"),
      prompt_file: text("A file with that message, relative to files_dir; inline text wins"),
      enabled: flag("On unless given"),
    }),
  ),
  channel: mapping(
    "A chat service",
    pick(CHANNEL_KEYS, {
      type: text("The service", { examples: ["telegram", "slack", "discord", "whatsapp"] }),
      config: record("Its settings; $NAME is expanded", text("A value")),
      allowed_users: words("Who may write to the agent"),
      enabled: flag("On unless given"),
    }),
  ),
};

/** An editor sees `!include team.yaml` as the text `team.yaml`, wherever a value can stand. */
function allowingIncludes(schema: JsonSchema): JsonSchema {
  const orInclude = (value: JsonSchema): JsonSchema => {
    const { description, ...rest } = allowingIncludes(value);
    const takesText = value.$ref || value.allOf || [value.type].flat().includes("string");
    return { description, ...(takesText ? rest : { anyOf: [rest, to("include")] }) };
  };
  const { properties, items, additionalProperties: values } = schema;
  return {
    ...schema,
    properties: properties && mapValues(properties, orInclude),
    items: items && orInclude(items),
    additionalProperties: isObject(values) ? orInclude(values) : undefined,
  };
}

function mapValues(
  schemas: Record<string, JsonSchema>,
  change: (schema: JsonSchema) => JsonSchema,
): Record<string, JsonSchema> {
  return Object.fromEntries(Object.entries(schemas).map(([key, schema]) => [key, change(schema)]));
}

export const ORG_SCHEMA: JsonSchema = {
  title: "Molecule org.yaml",
  ...allowingIncludes(mapping("An org chart. Unknown keys are ignored", pick(ORG_KEYS, OF_ORG), ["workspaces"])),
  type: "object",
  definitions: {
    ...mapValues(DEFINITIONS, (schema) => ({ anyOf: [allowingIncludes(schema), to("include")] })),
    include: { type: "string", pattern: "\\.(ya?ml|json)$" },
  },
};
