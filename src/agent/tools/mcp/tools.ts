import type { CallToolResult, Tool as Listed } from "@modelcontextprotocol/sdk/types.js";
import { messageOf, truncate } from "../../../protocol/values.ts";
import { hide } from "../../execution/environment.ts";
import { bounded } from "../paging.ts";
import type { Tool } from "../tool.ts";
import type { Connection } from "./connection.ts";

/** The longest name that every provider takes. */
const MAX_NAME_LENGTH = 64;
const MAX_DESCRIPTION_LENGTH = 4000;

/**
 * `<server>__<tool>`, which no built-in tool is called. A name that has to be altered ends in a hash of the original,
 * so it depends on no other tool and is the same in every task.
 */
function offeredName(server: string, tool: string): string {
  const whole = `${server}__${tool}`;
  const isPlain = /^[a-z][\w-]*$/i.test(whole) && !`${server}_`.includes("__");
  if (isPlain && whole.length <= MAX_NAME_LENGTH) return whole;
  const hash = Bun.SHA256.hash(JSON.stringify([server, tool]), "hex").slice(0, 8);
  const safe = whole.replace(/[^\w-]/g, "_").replace(/^(?![a-z])/i, "mcp_");
  return `${safe.slice(0, MAX_NAME_LENGTH - hash.length - 1)}_${hash}`;
}

export function mcpTool(server: string, listed: Listed, connection: Connection): Tool {
  const { name, description, title, inputSchema } = listed;
  // Providers refuse these at the top of a schema, and with it the whole request. The server still checks its input.
  const { $schema: _, anyOf: _any, oneOf: _one, allOf: _all, not: _not, ...schema } = inputSchema;
  return {
    name: offeredName(server, name),
    aliases: [server, name, `${server}__${name}`, `mcp__${server}`, `mcp__${server}__${name}`],
    description: truncate(description ?? title ?? name, MAX_DESCRIPTION_LENGTH),
    schema: { ...schema, properties: schema.properties ?? {} },
    read: (given) => given,
    async run(input, { job: { profile, signal } }) {
      const shown = (text: string): string => bounded(hide(Object.values(profile.secrets), text));
      const result = await connection
        .use((session) => session.call(name, input, signal))
        .catch((error) => Promise.reject(new Error(shown(`the MCP server ${server} failed: ${messageOf(error)}`))));
      if (result.isError) throw new Error(shown(textOf(result)));
      return shown(textOf(result));
    },
  };
}

function textOf({ content, structuredContent }: CallToolResult): string {
  const parts = content.map((part) => {
    if (part.type === "text") return part.text;
    if (part.type === "resource_link") return `[${part.name}: ${part.uri}]`;
    if (part.type !== "resource") return `[${part.mimeType}, which cannot be shown]`;
    return "text" in part.resource ? part.resource.text : `[${part.resource.uri}, which cannot be shown]`;
  });
  return parts.join("\n") || JSON.stringify(structuredContent) || "The tool returned nothing.";
}
