import { badRequest } from "../../infra/errors.ts";
import { readBytes, withinValueLimit } from "../../infra/http/body.ts";
import { isModelName } from "../../protocol/model-names.ts";
import type { ProviderKind } from "../../protocol/models.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";

export const MAX_CALL_BYTES = 64 * MIB;

/** A request to the gateway. It is held whole, since a retry sends it again. */
export interface Call {
  model: string;
  body: string;
  streams: boolean;
  /** For a stream in OpenAI's format: the body for providers that refuse `stream_options`. */
  withoutStreamOptions?: () => string;
  /** The gateway asked for a last chunk with the usage, which the caller does not expect. */
  hidesUsage: boolean;
}

/** Unlike other routes this takes NUL and half surrogate pairs: a prompt is never stored, and may quote any file. */
export async function readCall(request: Request, kind: ProviderKind): Promise<Call> {
  const text = withinValueLimit(new TextDecoder().decode(await readBytes(request, MAX_CALL_BYTES)));
  const fields = asJson(() => JSON.parse(text));
  if (!isObject(fields) || typeof fields.model !== "string" || !isModelName(fields.model)) {
    throw badRequest("model is required: the provider's name for it, in at most 200 characters on one line");
  }
  const { model, stream, stream_options: options } = fields;
  const streams = stream === true;
  if (kind !== "openai" || !streams) return { model, streams, body: text, hidesUsage: false };

  const withOptions = (stream_options?: object): string => asJson(() => JSON.stringify({ ...fields, stream_options }));
  const given = isObject(options) ? options : {};
  const hidesUsage = given.include_usage !== true;
  const body = hidesUsage ? withOptions({ ...given, include_usage: true }) : text;
  return { model, streams, body, hidesUsage, withoutStreamOptions: () => withOptions() };
}

function asJson<T>(convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw badRequest("invalid JSON", {
      detail: error instanceof SyntaxError ? error.message : "it is nested too deep",
    });
  }
}
