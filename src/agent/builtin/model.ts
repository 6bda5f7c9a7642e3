import {
  type AssistantModelMessage,
  type FinishReason,
  jsonSchema,
  type LanguageModel,
  type ModelMessage,
  streamText,
} from "ai";
import type { ResolvedModel } from "../../protocol/models.ts";
import { TASK_HEADER } from "../../protocol/wire.ts";
import type { Tool } from "../tools/tool.ts";
import { ModelFailure, modelFailure } from "./model-failure.ts";

export interface ModelRequest {
  system: string;
  messages: ModelMessage[];
  tools: Tool[];
  /** What the window leaves for the reply, when the window is known. */
  replyTokens: number | undefined;
  signal: AbortSignal;
  onText(soFar: string): void;
}

export interface RequestedCall {
  toolCallId: string;
  toolName: string;
  /** The raw text, when it is not JSON. */
  input: unknown;
}

export interface ModelReply {
  text: string;
  calls: RequestedCall[];
  finishReason: FinishReason;
  /** The reply as the provider needs it back, with its reasoning and signatures. */
  message: AssistantModelMessage;
}

/** One streamed call. Rejects with a `ModelFailure`, or on abort. */
export type CallModel = (request: ModelRequest) => Promise<ModelReply>;

interface Gateway {
  model: ResolvedModel;
  baseUrl: string;
  token: string;
  taskId: string;
}

// The library's warnings are advice to programmers, and would fill the workspace's console.
globalThis.AI_SDK_LOG_WARNINGS = false;

export async function gatewayModel(gateway: Gateway): Promise<CallModel> {
  const model = await languageModel(gateway);

  return async ({ system, messages, tools, replyTokens, signal, onText }) => {
    const response = streamText({
      model,
      instructions: system,
      messages,
      tools: Object.fromEntries(
        tools.map((tool) => [tool.name, { description: tool.description, inputSchema: jsonSchema(tool.schema) }]),
      ),
      // The Messages API needs a limit and counts it against the window. The others default to what is left.
      maxOutputTokens: gateway.model.kind === "anthropic" ? replyTokens : undefined,
      // The gateway retries.
      maxRetries: 0,
      abortSignal: signal,
      // Errors are taken from the stream; the default handler would print them too.
      onError: () => {},
    });

    let text = "";
    const calls: RequestedCall[] = [];
    try {
      for await (const part of response.stream) {
        if (part.type === "error") throw part.error;
        if (part.type === "tool-call") calls.push(part);
        if (part.type === "text-delta") {
          text += part.text;
          onText(text.trimStart());
        }
      }
      const { finishReason, rawFinishReason, response: sent } = await response.finalStep;
      if (rawFinishReason === undefined) throw new ModelFailure("the model's reply broke off", { interrupted: true });
      const message = sent.messages.find((one) => one.role === "assistant") ?? { role: "assistant", content: text };
      return { text: text.trim(), calls, finishReason, message };
    } catch (error) {
      signal.throwIfAborted();
      throw modelFailure(error);
    }
  };
}

async function languageModel({ model, baseUrl, token, taskId }: Gateway): Promise<LanguageModel> {
  const settings = { baseURL: baseUrl, apiKey: token, headers: { [TASK_HEADER]: taskId }, fetch: patientFetch };
  if (model.kind === "anthropic") return (await import("@ai-sdk/anthropic")).createAnthropic(settings)(model.name);
  const { createOpenAICompatible } = await import("@ai-sdk/openai-compatible");
  return createOpenAICompatible({ ...settings, name: "gateway", includeUsage: true })(model.name);
}

/** Bun gives up after five quiet minutes, which a local model can spend reading its prompt. */
const patientFetch = ((url: string, init?: RequestInit) =>
  fetch(url, { ...init, timeout: 30 * 60_000 })) as typeof fetch;
