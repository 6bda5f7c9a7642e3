import { BUILTIN_TOOLS, namesTool, TOOLS_OF_ACTION } from "../../protocol/agent-config.ts";
import type { Approval } from "../../protocol/approval.ts";
import { canonicalJson, truncate } from "../../protocol/values.ts";
import { defineTool, type Input, type Tool, type ToolContext } from "./tool.ts";

/** The server takes 10,000 characters as a reason. */
const MAX_SHOWN_LENGTH = 9800;
/** These could make arguments look other than they are. */
const INVISIBLE = /[\p{Cf}\p{Zl}\p{Zp}\x7f-\x9f]/gu;

export const REQUEST_APPROVAL: Tool = defineTool({
  name: "request_approval",
  description: "Ask a human before a risky step, and wait for the decision.",
  required: { action: "" },
  optional: { reason: "" },
  decides: true,
  async run({ action, reason = "" }, { job, effectId }) {
    const key = effectId("approval", action, reason);
    const { id, status, decided_by } = await job.call("approval", { task_id: job.task.id, key, action, reason });
    return JSON.stringify({ approved: status === "approved", approval_id: id, decided_by });
  },
});

/** The tools, with each that `patterns` names made to wait for a human before every call. */
export function withApprovals(tools: Tool[], patterns: string[]): Tool[] {
  return tools.map((tool) => {
    if (tool === REQUEST_APPROVAL || !patterns.some((pattern) => covers(pattern, tool))) return tool;
    return {
      ...tool,
      description: `${tool.description} Each call waits for a human's approval.`,
      async run(input, context) {
        const { status, decided_by } = await approveCall(tool.name, input, context);
        if (status === "approved") return tool.run(input, context);
        const cause = decided_by === "auto-expired" ? "nobody approved it in time" : `${decided_by} denied it`;
        throw new Error(`not run: ${cause}; do not try another way to the same end`);
      },
    };
  });
}

/** A sentence for each entry of `require_approval` that names nothing. */
export function strayPatterns(patterns: string[], mcpTools: Tool[]): string[] {
  return patterns
    .filter((pattern) => !BUILTIN_TOOLS.some((name) => namesTool(pattern, name)))
    .filter((pattern) => !mcpTools.some((tool) => covers(pattern, tool)))
    .map((pattern) => `require_approval names ${pattern}, but no tool that is offered has that name.`);
}

/** Naming one of the tools that do the same thing names them all. */
function covers(pattern: string, { name, aliases = [] }: Tool): boolean {
  const alike = Object.values(TOOLS_OF_ACTION).find((names) => names.includes(name)) ?? [name];
  return [...alike, ...aliases].some((one) => namesTool(pattern, one));
}

function approveCall(tool: string, input: Input, { job, effectId }: ToolContext): Promise<Approval> {
  return job.call("approval", {
    task_id: job.task.id,
    key: effectId("call", tool, canonicalJson(input)),
    action: `Call ${tool}`,
    reason: shown(input),
    context: { tool, arguments: input },
  });
}

function shown(input: Input): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const text = JSON.stringify(input, null, 2).replace(INVISIBLE, (found) => found.split("").map(escaped).join(""));
  if (text.length <= MAX_SHOWN_LENGTH) return text;
  const warning = `Only the start of ${text.length} characters is shown. This approval's context holds them all.`;
  return `${warning}\n${truncate(text, MAX_SHOWN_LENGTH)}`;
}
