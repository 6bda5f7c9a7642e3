import { expect, test } from "bun:test";
import { endpoint, parseBaseUrl, parseOllamaHost } from "./addresses.ts";

test.each([
  ["openai", "https://api.example.com/v1", "https://api.example.com/v1/models"],
  ["openai", " HTTP://Example.com:8000/ ", "http://example.com:8000/v1/models"],
  ["openai", "https://example.com/v1beta/openai/", "https://example.com/v1beta/openai/models"],
  ["openai", "https://example.com/api/v1/chat/completions", "https://example.com/api/v1/models"],
  ["openai", "https://example.com/openai?api-version=1", "https://example.com/openai/models?api-version=1"],
  ["anthropic", "https://example.com", "https://example.com/v1/models"],
  ["anthropic", "https://example.com/v1/", "https://example.com/v1/models"],
  ["anthropic", "https://example.com/v1/messages", "https://example.com/v1/models"],
  ["anthropic", "https://example.com/anthropic", "https://example.com/anthropic/v1/models"],
])("the %s address %s lists its models at %s", (kind, written, expected) => {
  expect(endpoint({ kind, base_url: parseBaseUrl(written) }, "models").href).toBe(expected);
});

test.each(["localhost:8000", "file:///models", "https://me:secret@example.com", "http://", "http://a/#b"])(
  "%s is no base URL",
  (written) => expect(parseBaseUrl(written)).toBeUndefined(),
);

test.each([
  ["0.0.0.0", "http://127.0.0.1:11434/v1"],
  [":9000", "http://127.0.0.1:9000/v1"],
  ["[::]:9000", "http://[::1]:9000/v1"],
  ["gpu.example", "http://gpu.example:11434/v1"],
  ["gpu.example:80", "http://gpu.example/v1"],
  ["https://gpu.example/ollama/", "https://gpu.example/ollama/v1"],
  ["http://gpu.example:11434/v1", "http://gpu.example:11434/v1"],
  ["not a host", undefined],
])("OLLAMA_HOST=%s means %s", (written, expected) => expect(parseOllamaHost(written)).toBe(expected));
