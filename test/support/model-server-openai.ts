const invalid = (error, code) => ({ status: 400, error, code });
const isSystem = ({ role }) => role === "system" || role === "developer";
const textOf = (content) =>
  Array.isArray(content) ? content.map((part) => part.text ?? "").join("") : (content ?? "");
const finishOf = ({ calls, truncated }) => (truncated ? "length" : calls.length > 0 ? "tool_calls" : "stop");
const head = (object, { model }) => ({ id: "chatcmpl-1", object, created: 1_700_000_000, model });
const usageOf = ({ input, output }) => ({
  prompt_tokens: input,
  completion_tokens: output,
  total_tokens: input + output,
});

function parsedOrRaw(json) {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

function toolPairingFault(messages) {
  let open = [];
  for (const message of [...messages, {}]) {
    if (message.role === "tool") {
      if (!open.includes(message.tool_call_id)) {
        return invalid(
          "Invalid parameter: messages with role 'tool' must be a response to a preceeding message with 'tool_calls'.",
        );
      }
      open = open.filter((id) => id !== message.tool_call_id);
    } else if (open.length > 0) {
      return invalid(
        `An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id'. The following tool_call_ids did not have response messages: ${open.join(", ")}`,
      );
    } else {
      open = message.tool_calls?.map((call) => call.id) ?? [];
    }
  }
  return null;
}

/** Chat Completions, with the service's own error texts. */
export const openai = {
  name: "openai",
  keyOf: (headers) => headers.get("authorization")?.replace(/^Bearer /, ""),
  wrongKey: (key) => ({
    status: 401,
    error: key ? `Incorrect API key provided: ${key}.` : "You didn't provide an API key.",
    code: "invalid_api_key",
  }),
  unknownModel: (model) => ({
    status: 404,
    error: `The model \`${model}\` does not exist or you do not have access to it.`,
    code: "model_not_found",
  }),
  overflow: (tokens, window) =>
    invalid(
      `This model's maximum context length is ${window} tokens. However, your messages resulted in ${tokens} tokens. Please reduce the length of the messages.`,
      "context_length_exceeded",
    ),
  error: ({ status, error, code = null }) => ({
    error: { message: error, type: status >= 500 ? "server_error" : "invalid_request_error", param: null, code },
  }),
  list: (models) => ({
    object: "list",
    data: models.map((id) => ({ id, object: "model", created: 1_700_000_000, owned_by: "system" })),
  }),

  fault({ messages, tools, stream, stream_options }) {
    if (stream_options && !stream) {
      return invalid("The 'stream_options' parameter is only allowed when 'stream' is enabled.");
    }
    if (tools?.length === 0) return invalid("Invalid 'tools': empty array.", "empty_array");
    const misnamed = tools?.findIndex((tool) => !/^[\w-]{1,64}$/.test(tool.function.name)) ?? -1;
    if (misnamed >= 0) {
      return invalid(`Invalid 'tools[${misnamed}].function.name': string does not match pattern.`, "invalid_value");
    }
    if (messages.some(({ content, tool_calls }) => (content ?? null) === null && !tool_calls)) {
      return invalid("Invalid value for 'content': expected a string, got null.");
    }
    return toolPairingFault(messages);
  },

  read: ({ messages, tools = [] }) => ({
    system: messages
      .filter(isSystem)
      .map(({ content }) => textOf(content))
      .join("\n\n"),
    tools: tools.map((tool) => tool.function.name),
    messages: messages
      .filter((message) => !isSystem(message))
      .map(({ role, content, tool_calls, tool_call_id }) => ({
        role,
        text: textOf(content),
        ...(tool_call_id && { toolCallId: tool_call_id }),
        ...(tool_calls && {
          toolCalls: tool_calls.map(({ id, function: f }) => ({ id, name: f.name, input: parsedOrRaw(f.arguments) })),
        }),
      })),
  }),

  whole(reply, body) {
    const calls = reply.calls.map(({ id, name, json }) => ({
      id,
      type: "function",
      function: { name, arguments: json },
    }));
    const message =
      calls.length > 0
        ? { role: "assistant", content: reply.text || null, tool_calls: calls }
        : { role: "assistant", content: reply.text };
    return {
      ...head("chat.completion", body),
      choices: [{ index: 0, message, finish_reason: finishOf(reply) }],
      usage: reply.usage ? usageOf(reply.usage) : undefined,
    };
  },

  *events(reply, body) {
    const withUsage = reply.usage && body.stream_options?.include_usage;
    const chunk = (fields) => `data: ${JSON.stringify({ ...head("chat.completion.chunk", body), ...fields })}\n\n`;
    const delta = (fields, finish_reason = null) =>
      chunk({ choices: [{ index: 0, delta: fields, finish_reason }], usage: withUsage ? null : undefined });

    yield delta({ role: "assistant", content: "" });
    for (const content of reply.pieces) yield delta({ content });
    for (const [index, { id, name, pieces }] of reply.calls.entries()) {
      yield delta({ tool_calls: [{ index, id, type: "function", function: { name, arguments: "" } }] });
      for (const piece of pieces) yield delta({ tool_calls: [{ index, function: { arguments: piece } }] });
    }
    yield delta({}, finishOf(reply));
    if (withUsage) yield chunk({ choices: [], usage: usageOf(reply.usage) });
    yield "data: [DONE]\n\n";
  },
};
