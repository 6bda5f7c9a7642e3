import type { JsonSchema } from "../openapi/definitions.ts";
import { BUILTIN } from "../workspaces/runtimes.ts";

// The readers take an empty value for an absent one, a bare `2024` for text, and one word for a list of one.

export const text = (description: string, more: JsonSchema = {}): JsonSchema => ({
  description,
  type: ["string", "number", "boolean", "null"],
  ...more,
});

export const count = (description: string, more: JsonSchema = {}): JsonSchema => ({
  description,
  type: ["integer", "null"],
  minimum: 0,
  ...more,
});

export const flag = (description: string): JsonSchema => ({
  description,
  enum: [true, false, "yes", "no", "on", "off", null],
});

export const list = (description: string, items: JsonSchema): JsonSchema => ({
  description,
  type: ["array", "null"],
  items,
});

export const words = (description: string, examples?: readonly string[]): JsonSchema => ({
  description,
  type: ["array", "string", "null"],
  items: { type: ["string", "number", "boolean", "null"], examples },
});

export const record = (description: string, values: JsonSchema): JsonSchema => ({
  description,
  type: ["object", "null"],
  additionalProperties: values,
});

/** Open to further keys, which the readers ignore. */
export const mapping = (
  description: string,
  properties: Record<string, JsonSchema>,
  required?: string[],
): JsonSchema => ({ description, type: ["object", "null"], properties, required });

/** Keys that mean the same in `org.yaml` and `config.yaml`. */
export const SHARED = {
  runtime: text("What runs the agent", { maxLength: 100, examples: [BUILTIN, "external", "claude-code"] }),
  model: text("The model, as provider:name; the server's default model unless given", { maxLength: 100 }),
  tier: count("The agent's limits and privileges, from 1 to 4", { maximum: 4, default: 2 }),
  initial_prompt: text("A message that the agent gets once, when it first starts"),
  initial_prompt_file: text("A file with the initial prompt; inline text wins"),
  idle_prompt: text("A message that the agent gets whenever it has been idle"),
  idle_prompt_file: text("A file with the idle prompt; inline text wins"),
  idle_interval_seconds: count("How long the agent is idle before it gets the idle prompt", { default: 600 }),
  category_routing: record("For each category of work, the roles that handle it", words("Role names")),
};
