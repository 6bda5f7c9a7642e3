const ERROR_TYPES = {
  400: "invalid_request_error",
  401: "authentication_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
  529: "overloaded_error",
};

const invalid = (error) => ({ status: 400, error });
const blocksOf = (content) => (typeof content === "string" ? [{ type: "text", text: content }] : (content ?? []));
const ofType = (type, content) => blocksOf(content).filter((block) => block.type === type);
const textOf = (content, separator = "") =>
  ofType("text", content)
    .map((block) => block.text)
    .join(separator);
const stopOf = ({ calls, truncated }) => (truncated ? "max_tokens" : calls.length > 0 ? "tool_use" : "end_turn");
const head = ({ model }) => ({ id: "msg_1", type: "message", role: "assistant", model, stop_sequence: null });
const usageOf = (input_tokens, output_tokens) => ({
  input_tokens,
  cache_creation_input_tokens: 0,
  cache_read_input_tokens: 0,
  output_tokens,
});

function messageFault({ role, content }, index, messages) {
  const at = `messages.${index}`;
  if (role !== "user" && role !== "assistant") return `${at}: Unexpected role "${role}".`;
  if (!content?.length && (role === "user" || index < messages.length - 1)) {
    return `${at}: all messages must have non-empty content except for the optional final assistant message`;
  }
  if (Array.isArray(content) && ofType("text", content).some((block) => block.text.trim() === "")) {
    return "messages: text content blocks must contain non-whitespace text";
  }
  const calls = ofType("tool_use", content);
  if (calls.some(({ input }) => input?.constructor !== Object)) {
    return `${at}.content.0.tool_use.input: Input should be a valid dictionary`;
  }
  const asked = ofType("tool_use", messages[index - 1]?.content).map((block) => block.id);
  const stray = ofType("tool_result", content).find((block) => !asked.includes(block.tool_use_id));
  if (stray) {
    return `${at}.content.0: unexpected \`tool_use_id\` found in \`tool_result\` blocks: ${stray.tool_use_id}. Each \`tool_result\` block must have a corresponding \`tool_use\` block in the previous message.`;
  }
  const answered = ofType("tool_result", messages[index + 1]?.content).map((block) => block.tool_use_id);
  const open = calls.find((block) => !answered.includes(block.id));
  return (
    open &&
    `${at}: \`tool_use\` ids were found without \`tool_result\` blocks immediately after: ${open.id}. Each \`tool_use\` block must have a corresponding \`tool_result\` block in the next message.`
  );
}

function normalise({ role, content }) {
  const results = ofType("tool_result", content).map((block) => ({
    role: "tool",
    text: textOf(block.content),
    toolCallId: block.tool_use_id,
  }));
  const toolCalls = ofType("tool_use", content).map(({ id, name, input }) => ({ id, name, input }));
  const text = textOf(content);
  if (results.length > 0 && text === "") return results;
  return [...results, { role, text, ...(toolCalls.length > 0 && { toolCalls }) }];
}

/** The Messages API, with the service's own error texts. */
export const anthropic = {
  name: "anthropic",
  keyOf: (headers) => headers.get("x-api-key"),
  wrongKey: (key) => ({ status: 401, error: key ? "invalid x-api-key" : "x-api-key header is required" }),
  unknownModel: (model) => ({ status: 404, error: `model: ${model}` }),
  overflow: (tokens, window) => invalid(`prompt is too long: ${tokens} tokens > ${window} maximum`),
  error: ({ status, error }) => ({
    type: "error",
    error: { type: ERROR_TYPES[status] ?? "api_error", message: error },
  }),

  list(models, query, pageSize) {
    const start = models.indexOf(query.get("after_id")) + 1;
    const page = models.slice(start, start + Math.min(Number(query.get("limit") ?? 20), pageSize));
    return {
      data: page.map((id) => ({ type: "model", id, display_name: id, created_at: "2025-01-01T00:00:00Z" })),
      has_more: start + page.length < models.length,
      first_id: page[0] ?? null,
      last_id: page.at(-1) ?? null,
    };
  },

  fault({ messages, tools = [], max_tokens, stream_options }, headers) {
    if (!headers["anthropic-version"]) return invalid("anthropic-version: header is required");
    if (!max_tokens) return invalid("max_tokens: Field required");
    if (stream_options) return invalid("stream_options: Extra inputs are not permitted");
    const misnamed = tools.findIndex((tool) => !/^[\w-]{1,128}$/.test(tool.name));
    if (misnamed >= 0) return invalid(`tools.${misnamed}.custom.name: String should match pattern`);
    const fault = messages.map(messageFault).find(Boolean);
    return fault ? invalid(fault) : null;
  },

  read: ({ system, messages, tools = [] }) => ({
    system: textOf(system, "\n\n"),
    tools: tools.map((tool) => tool.name),
    messages: messages.flatMap(normalise),
  }),

  whole: (reply, body) => ({
    ...head(body),
    content: [
      ...(reply.text ? [{ type: "text", text: reply.text }] : []),
      ...reply.calls.map(({ id, name, json }) => ({ type: "tool_use", id, name, input: JSON.parse(json) })),
    ],
    stop_reason: stopOf(reply),
    usage: reply.usage ? usageOf(reply.usage.input, reply.usage.output) : undefined,
  }),

  *events(reply, body) {
    const event = (type, fields) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;
    const blocks = reply.calls.map(({ id, name, pieces }) => [
      { type: "tool_use", id, name, input: {} },
      ["", ...pieces].map((partial_json) => ({ type: "input_json_delta", partial_json })),
    ]);
    if (reply.text) {
      blocks.unshift([{ type: "text", text: "" }, reply.pieces.map((text) => ({ type: "text_delta", text }))]);
    }
    // The format has no way to leave usage out, so servers that do not count send zeros.
    const { input, output } = reply.usage ?? { input: 0, output: 0 };

    const message = { ...head(body), content: [], stop_reason: null, usage: usageOf(input, Math.min(output, 1)) };
    yield event("message_start", { message });
    yield event("ping");
    for (const [index, [content_block, deltas]] of blocks.entries()) {
      yield event("content_block_start", { index, content_block });
      for (const delta of deltas) yield event("content_block_delta", { index, delta });
      yield event("content_block_stop", { index });
    }
    const delta = { stop_reason: stopOf(reply), stop_sequence: null };
    yield event("message_delta", { delta, usage: { output_tokens: output } });
    yield event("message_stop");
  },
};
