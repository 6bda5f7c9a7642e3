import type { AnyElysia } from "elysia";
import { badRequest, Refusal } from "../../../infra/errors.ts";
import { readBytes } from "../../../infra/http/body.ts";
import { Exchange } from "../../../infra/http/exchange.ts";
import type { Log } from "../../../infra/log.ts";
import { MIB } from "../../../protocol/sizes.ts";
import { truncate } from "../../../protocol/values.ts";
import { tryJson } from "../../../protocol/wire.ts";
import { routeDefinitions } from "../../openapi/definitions.ts";
import { serveRpc } from "../http.ts";
import { type Args, INVALID_PARAMS, type ToolListing, type ToolResult, textResult, unknownTool } from "../rpc.ts";
import { nameRoutes } from "./names.ts";
import type { AdminTool } from "./route-tool.ts";
import { type TailorDeps, toolsOf } from "./tailored.ts";

/** For a call and for its result. The route that is called applies its own limit as well. */
const LIMIT = 32 * MIB;

const INSTRUCTIONS =
  "These tools run a Molecule server: a company of AI agents, each in a workspace on an org chart. " +
  "list_workspaces gives the ids that most tools take, and chat_with_agent gives an agent work.";

export type AdminDeps = TailorDeps & { log: Log; api(): AnyElysia };

export interface AdminServer {
  serve(request: Request): Promise<Response>;
}

export function createAdminServer(deps: AdminDeps): AdminServer {
  const { api, log } = deps;
  const all = [...nameRoutes(routeDefinitions(api()))].flatMap(([name, route]) => toolsOf(name, route, deps));
  const tools = all.map(listingOf);

  async function call(request: Request, name: string, args: Args): Promise<ToolResult> {
    const tool = all.find((candidate) => candidate.name === name);
    if (!tool) throw unknownTool(INVALID_PARAMS, name);
    const send = async (method: string, path: string, body?: unknown): Promise<unknown> =>
      bodyOf(await api().fetch(Exchange.of(request).derive(method, path, body)));
    try {
      checkNames(tool, args);
      return textResult(await tool.run(args, { send, signal: request.signal }));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // As a result and not a protocol error, so that the model reads it and can mend its call.
      return { ...textResult({ error: error.message, http_status: error.status, ...error.fields }), isError: true };
    }
  }

  return {
    serve: (request) =>
      serveRpc(
        request,
        { name: "molecule", instructions: INSTRUCTIONS, tools, call: (name, args) => call(request, name, args) },
        { log, limit: LIMIT },
      ),
  };
}

function listingOf({ name, description, properties, required, effect }: AdminTool): ToolListing {
  return {
    name,
    description,
    inputSchema: { type: "object", properties, required, additionalProperties: false },
    annotations: { readOnlyHint: effect === "reads", destructiveHint: effect === "destroys" },
  };
}

/** The route checks the values. It would drop a misspelt field without a word, and report success. */
function checkNames({ name, properties, required }: AdminTool, args: Args): void {
  const stray = Object.keys(args).find((given) => !Object.hasOwn(properties, given));
  if (stray !== undefined) {
    const known = Object.keys(properties).join(", ") || "none";
    throw badRequest(`${name} has no argument ${truncate(stray, 100)}; it takes ${known}`);
  }
  const missing = required.find((wanted) => args[wanted] === undefined);
  if (missing) throw badRequest(`${missing} is required`);
}

async function bodyOf(response: Response): Promise<unknown> {
  const { ok, status, headers } = response;
  const type = headers.get("content-type") ?? "text/plain";
  if (!/json|^text\/(?!event-stream)/.test(type)) {
    await response.body?.cancel();
    throw new Refusal(406, `this route answers with ${type}, which a tool cannot return; call it over HTTP`);
  }
  const text = new TextDecoder().decode(await readBytes(response, LIMIT));
  const body = type.includes("json") ? tryJson(text) : undefined;
  if (!ok) throw new Refusal(status, `the server answered ${status}`, { ...(body as object) });
  return body ?? (text || { http_status: status });
}
