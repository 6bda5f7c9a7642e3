import { isObject, messageOf } from "../../protocol/values.ts";
import { STREAM_INTERRUPTED, tryJson } from "../../protocol/wire.ts";

interface Facts {
  /** The connection failed or the stream broke off, without the provider having said no. */
  interrupted?: boolean;
  /** The request was larger than the model's window. */
  overflow?: boolean;
  /** That window in tokens, if the error gives it. */
  window?: number;
}

/** Its message is in the provider's or the gateway's own words. */
export class ModelFailure extends Error {
  constructor(
    message: string,
    readonly facts: Facts = {},
  ) {
    super(message);
  }
}

// No two providers share an error code for this, so their words have to do.
const OVERFLOW =
  /context[ _-](length|size|window|limit)|(prompt|input) is too long|maximum (prompt|model) length|exceeds the maximum number of tokens|reduce the length of the messages/i;

const STATED_WINDOW = [
  /maximum (?:context|prompt|model) length (?:is|of) (\d+)/i, // OpenAI, vLLM, OpenRouter
  /\d+(?: tokens)? > (\d+)/, // Anthropic
  /n_ctx\W+(\d+)/, // llama.cpp
  /context (?:length|size|window) (?:of only |of |is only |is |\()(\d+)/i, // LM Studio, llama.cpp, vLLM
  /tokens allowed \((\d+)/i, // Gemini
];

/** Takes whatever the model library throws or finds in a stream. */
export function modelFailure(error: unknown): ModelFailure {
  if (error instanceof ModelFailure) return error;
  const { statusCode, responseBody, data, name, code } = isObject(error) ? error : ({} as Record<string, unknown>);
  const body = typeof responseBody === "string" ? responseBody : "";
  const status = typeof statusCode === "number" ? statusCode : 0;
  const told = tryJson(body) ?? (body.trimStart().startsWith("<") ? "" : body);
  const words = wordsIn(told) || wordsIn(error) || `the model's provider answered with status ${status}`;

  const evidence = `${words} ${body || JSON.stringify(data ?? error)}`;
  if (evidence.includes(STREAM_INTERRUPTED)) return new ModelFailure(words, { interrupted: true });
  if (![401, 402, 403, 429].includes(status) && OVERFLOW.test(evidence)) {
    const stated = STATED_WINDOW.map((pattern) => Number(pattern.exec(evidence)?.[1])).find((tokens) => tokens >= 256);
    return new ModelFailure(words, { overflow: true, window: stated });
  }

  // The gateway always answers in JSON, so this is a load balancer that has lost the server behind it.
  if ([502, 503, 504].includes(status) && tryJson(body) === undefined)
    return new ModelFailure(words, { interrupted: true });

  const unreachable = name === "AI_APICallError" && status < 300 && body === "";
  const brokeOff = name === "AI_InvalidResponseDataError" || name === "AI_NoOutputGeneratedError";
  const socketFault = error instanceof Error && !error.name.startsWith("AI_") && code !== undefined;
  if (!unreachable && !brokeOff && !socketFault) return new ModelFailure(words);
  return new ModelFailure(`the model's reply broke off: ${messageOf(error)}`, { interrupted: true });
}

/** Error bodies come as `{error: {message}}`, `{error}`, `{message}`, `{detail}`, or a list of one of those. */
function wordsIn(value: unknown): string {
  if (typeof value === "string") return value.trim();
  if (Array.isArray(value)) return wordsIn(value[0]);
  if (!isObject(value)) return "";
  return (isObject(value.error) && wordsIn(value.error)) || wordsIn(value.message ?? value.error ?? value.detail);
}
