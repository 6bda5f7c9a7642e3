import { isObject } from "../../protocol/values.ts";
import type { Server } from "../chat-files/transfer.ts";
import type { Job } from "../runtime.ts";
import type { WorkingFolder } from "../working-folder.ts";

export interface ToolContext {
  job: Job;
  folder: WorkingFolder;
  server: Server;
  /**
   * A UUID for an effect on the server. A task that starts over gets the same ids for the same effects,
   * so the server does not repeat them.
   */
  effectId(...identity: string[]): string;
}

/** Every argument is text. Descriptions are terse, because all of them go with every model call. */
export interface Tool {
  name: string;
  description: string;
  /** Name to description. */
  required: Record<string, string>;
  optional: Record<string, string>;
  /** Waits for other agents, so the calls after it start without waiting for it. */
  waits?: boolean;
  leadsOnly?: boolean;
  /** The message of a rejection goes to the model. */
  run(input: Record<string, string>, context: ToolContext): string | Promise<string>;
}

export function defineTool<Needed extends string = never, Optional extends string = never>(
  tool: Omit<Tool, "required" | "optional" | "run"> & {
    required?: Record<Needed, string>;
    optional?: Record<Optional, string>;
    run(
      input: Record<Needed, string> & Partial<Record<Optional, string>>,
      context: ToolContext,
    ): string | Promise<string>;
  },
): Tool {
  return { required: {}, optional: {}, ...tool };
}

export function inputSchema({ required, optional }: Tool): Record<string, unknown> {
  const properties = Object.entries({ ...required, ...optional }).map(([name, description]) => [
    name,
    description ? { type: "string", description } : { type: "string" },
  ]);
  return { type: "object", properties: Object.fromEntries(properties), required: Object.keys(required) };
}

/** Takes what a model plainly meant: a number or JSON for text, and null or nothing for an optional argument. */
export function readArguments(tool: Tool, given: unknown): Record<string, string> {
  if (!isObject(given)) throw new Error(`the arguments are not a valid JSON object; call ${tool.name} again with one`);
  const input: Record<string, string> = {};
  for (const name of Object.keys({ ...tool.required, ...tool.optional })) {
    const value = given[name] ?? null;
    if (name in tool.required && value === null) throw new Error(`${tool.name} needs the argument "${name}"`);
    if (name in tool.optional && (value === null || value === "")) continue;
    input[name] = typeof value === "string" ? value : JSON.stringify(value);
  }
  return input;
}

export function createToolContext(job: Job, folder: WorkingFolder, server: Server): ToolContext {
  const occurrences = new Map<string, number>();
  return {
    job,
    folder,
    server,
    effectId(...identity) {
      const key = JSON.stringify([job.task.id, ...identity]);
      const occurrence = occurrences.get(key) ?? 0;
      occurrences.set(key, occurrence + 1);
      return Bun.randomUUIDv5(`${key}${occurrence}`, "oid");
    },
  };
}
