import { badRequest } from "../../infra/errors.ts";
import { MAX_JSON_DEPTH, nestsTooDeep, wellFormedJson, withinValueLimit } from "../../infra/http/body.ts";
import { conform } from "../../infra/http/conform.ts";
import { type AgentFrame, AgentFrames } from "../../protocol/link.ts";
import { dig } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";

export function checkDepth(value: unknown, what: string): void {
  if (nestsTooDeep(value)) throw badRequest(`${what}: it is nested deeper than ${MAX_JSON_DEPTH} levels`);
}

/** Undefined for a type of frame that this server does not know, which a newer agent may send. */
export function readFrame(data: string | Buffer): AgentFrame | undefined {
  const frame = tryJson(wellFormedJson(withinValueLimit(data.toString())));
  const type = dig(frame, "type");
  if (typeof type !== "string") throw badRequest("a frame must be a JSON object with a type");
  if (!Object.hasOwn(AgentFrames, type)) return undefined;
  conform(AgentFrames[type as keyof typeof AgentFrames], frame, `bad ${type} frame`);
  // These two may hold what a model wrote, which must not cost its agent the link.
  if (type !== "done" && type !== "call") checkDepth(frame, `bad ${type} frame`);
  return frame as AgentFrame;
}
