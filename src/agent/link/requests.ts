import { Refusal } from "../../infra/errors.ts";
import type { AgentFrame, RequestName, RequestParams, ServerFrame } from "../../protocol/link.ts";
import { messageOf } from "../../protocol/values.ts";

/** The requests that this agent serves. Any other is declined, whatever the server believes it was offered. */
export type Services = { [Name in RequestName]?: (params: RequestParams[Name]) => Promise<unknown> };

export async function serve(
  { id, name, params }: Extract<ServerFrame, { type: "request" }>,
  services: Services,
): Promise<AgentFrame> {
  try {
    const service = Object.hasOwn(services, name) ? services[name] : undefined;
    if (!service) throw new Refusal(503, `this agent does not offer ${name}`);
    return { type: "response", id, result: await service(params as never) };
  } catch (error) {
    return { type: "declined", id, status: error instanceof Refusal ? error.status : 503, error: messageOf(error) };
  }
}
