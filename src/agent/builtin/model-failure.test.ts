import { expect, test } from "bun:test";
import { APICallError } from "ai";
import { modelFailure } from "./model-failure.ts";

function refusal(body, statusCode = 400) {
  const responseBody = typeof body === "string" ? body : JSON.stringify(body);
  return modelFailure(new APICallError({ message: "", url: "", requestBodyValues: {}, statusCode, responseBody }));
}

test.each([
  ["OpenAI", { message: "This model's maximum context length is 4096 tokens. However, you requested 5000" }, 4096],
  ["Anthropic", { message: "prompt is too long: 210000 tokens > 200000 maximum" }, 200_000],
  [
    "Anthropic, with the reply",
    { message: "input length and `max_tokens` exceed context limit: 174167 + 64000 > 200000" },
    200_000,
  ],
  ["llama.cpp", { message: "request (7000 tokens) exceeds the available context size (4096 tokens)" }, 4096],
  ["llama.cpp, in a field", { message: "the request exceeds the available context size", n_ctx: 8192 }, 8192],
  [
    "LM Studio",
    "Trying to keep the first 10136 tokens. However, the model is loaded with context length of only 7866 tokens",
    7866,
  ],
  ["a server that gives no figure", { message: "Prompt exceeds maximum context length" }, undefined],
])("an overflow is recognised from %s", (_, error, window) => {
  expect(refusal({ error }).facts).toEqual({ overflow: true, window });
});

test.each([
  [{ error: { message: "No credit" } }],
  [{ error: "No credit" }],
  [{ object: "error", message: "No credit" }],
  [{ detail: "No credit" }],
  [[{ error: { message: "No credit" } }]],
  ["No credit\n"],
])("the words are taken from the body %j", (body) => {
  expect(refusal(body)).toMatchObject({ message: "No credit" });
  expect(refusal(body).facts).toEqual({});
});

test("a rate limit is no overflow, whatever it advises", () => {
  expect(refusal({ error: "Too many tokens a minute; reduce the context size" }, 429).facts).toEqual({});
});

test("a proxy's page is reported by its status", () => {
  expect(refusal("<html>Bad Gateway</html>", 502).message).toBe("the model's provider answered with status 502");
});

test("a load balancer's 502 is worth another try, and the gateway's own is not", () => {
  expect(refusal("<html>Bad Gateway</html>", 502).facts).toEqual({ interrupted: true });
  expect(refusal({ error: { message: "the provider cannot be reached" } }, 502).facts).toEqual({});
});
