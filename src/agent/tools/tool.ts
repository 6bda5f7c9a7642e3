import { isObject } from "../../protocol/values.ts";
import type { Execution } from "../execution/execution.ts";
import type { Job } from "../runtime.ts";
import type { Server } from "../server.ts";
import type { WorkingFolder } from "../working-folder.ts";

/** What tools act on. */
export interface Reach {
  folder: WorkingFolder;
  server: Server;
  execution: Execution;
}

export interface ToolContext extends Reach {
  job: Job;
  /**
   * A UUID for an effect on the server. A task that starts over gets the same ids for the same effects,
   * so the server does not repeat them.
   */
  effectId(...identity: string[]): string;
}

export type Input = Record<string, unknown>;

/** Descriptions are terse, because all of them go with every model call. */
export interface Tool {
  name: string;
  description: string;
  /** JSON Schema. */
  schema: Record<string, unknown>;
  /** Further names under which `require_approval` means it. */
  aliases?: string[];
  /** Waits for other agents, so the calls after it start without waiting for it. */
  waits?: boolean;
  /** What the model asked for after it, in the same reply, was planned without its result and is not run. */
  decides?: boolean;
  leadsOnly?: boolean;
  /** The arguments that `run` is to get. Throws if they will not do. */
  read(given: Input): Input;
  /** The message of a rejection goes to the model. */
  run(input: Input, context: ToolContext): string | Promise<string>;
}

/** A tool whose arguments are all text. `required` and `optional` map their names to descriptions. */
export function defineTool<Needed extends string = never, Optional extends string = never>({
  required,
  optional,
  ...tool
}: Omit<Tool, "schema" | "read" | "run"> & {
  required?: Record<Needed, string>;
  optional?: Record<Optional, string>;
  run(
    input: Record<Needed, string> & Partial<Record<Optional, string>>,
    context: ToolContext,
  ): string | Promise<string>;
}): Tool {
  const needed = Object.keys(required ?? {});
  const described = Object.entries<string>({ ...required, ...optional });
  const properties = described.map(([name, description]) => [
    name,
    description ? { type: "string", description } : { type: "string" },
  ]);

  /** Takes what a model plainly meant: a number or JSON for text, and null or nothing for an optional argument. */
  function read(given: Input): Input {
    const input: Input = {};
    for (const [name] of described) {
      const value = given[name] ?? null;
      if (needed.includes(name) && value === null) throw new Error(`${tool.name} needs the argument "${name}"`);
      if (!needed.includes(name) && (value === null || value === "")) continue;
      input[name] = typeof value === "string" ? value : JSON.stringify(value);
    }
    return input;
  }

  return { ...tool, read, schema: { type: "object", properties: Object.fromEntries(properties), required: needed } };
}

export function readArguments(tool: Tool, given: unknown): Input {
  if (!isObject(given)) throw new Error(`the arguments are not a valid JSON object; call ${tool.name} again with one`);
  return tool.read(given);
}

export function createToolContext(job: Job, reach: Reach): ToolContext {
  const occurrences = new Map<string, number>();
  return {
    ...reach,
    job,
    effectId(...identity) {
      const key = JSON.stringify([job.task.id, ...identity]);
      const occurrence = occurrences.get(key) ?? 0;
      occurrences.set(key, occurrence + 1);
      return Bun.randomUUIDv5(`${key}${occurrence}`, "oid");
    },
  };
}
