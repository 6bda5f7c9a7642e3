import { expect, test } from "bun:test";
import { chooseModel, standsInFor } from "./choice.ts";

const anthropic = { name: "anthropic", kind: "anthropic", has_key: true };
const ollama = { name: "ollama", kind: "openai", has_key: false };
const settings = {
  default_model: "ollama:qwen3:8b",
  aliases: { sonnet: "anthropic:claude-x", gone: "openai:gpt-x" },
  prices: {},
  context_windows: { "ollama:qwen3:8b": 4096 },
};
const qwen = { provider: "ollama", kind: "openai", name: "qwen3:8b", context_window: 4096 };
const claude = { provider: "anthropic", kind: "anthropic", name: "claude-x", context_window: null };

test.each([
  ["ollama:qwen3:8b", qwen],
  [" Anthropic:claude-x ", claude],
  ["sonnet", claude],
  ["Sonnet", claude],
])("%j serves as it is asked for", (wanted, model) => {
  expect(chooseModel(wanted, [anthropic, ollama], settings)).toEqual({ model, note: "" });
});

test.each([
  ["", "no model is set"],
  ["opus", '"opus" is neither an alias'],
  ["constructor", '"constructor" is neither an alias'],
  ["anthropic:", '"anthropic:" is neither an alias'],
  ["openai:gpt-x", 'the provider of "openai:gpt-x" is not connected'],
  ["gone", 'the provider of "gone" is not connected'],
])("for %j the default serves, and the note says why", (wanted, why) => {
  const { model, note } = chooseModel(wanted, [anthropic, ollama], settings);
  expect(model).toEqual(qwen);
  expect(note).toStartWith(`The default model ollama:qwen3:8b serves, because ${why}`);
});

test("the default may be an alias, or a bare name while there is just one provider", () => {
  const withDefault = (default_model, providers) => chooseModel("", providers, { ...settings, default_model }).model;
  expect(withDefault("sonnet", [anthropic, ollama])).toEqual(claude);
  expect(withDefault("claude-x", [anthropic])).toEqual(claude);
  expect(withDefault("claude-x", [anthropic, ollama])).toBeNull();
});

test("when nothing can serve, the note says what to do", () => {
  const refusal = (text) => ({ model: null, note: expect.stringMatching(text) });
  expect(chooseModel("sonnet", [], settings)).toEqual(refusal(/No model provider is connected.*ANTHROPIC_API_KEY/));
  expect(chooseModel("opus", [anthropic], settings)).toEqual(refusal(/"ollama:qwen3:8b" is not connected/));
  expect(chooseModel("opus", [anthropic], { ...settings, default_model: "" })).toEqual(
    refusal(/no default model.*MOLECULE_DEFAULT_MODEL to anthropic:<model>/),
  );
});

test("a hosted org's admins are told of no variable or command, which they could not use", () => {
  for (const providers of [[], [anthropic]]) {
    const { note } = chooseModel("opus", providers, settings, { hosted: true });
    expect(note).toEndWith('Press "Connect a model" in the canvas.');
    expect(note).not.toMatch(/[A-Z]_[A-Z]/);
  }
});

test.each([
  ["ANTHROPIC_API_KEY", anthropic, true],
  ["CLAUDE_CODE_OAUTH_TOKEN", anthropic, true],
  ["ANTHROPIC_API_KEY", { ...anthropic, name: "claude" }, true],
  ["OPENROUTER_API_KEY", { name: "openrouter", kind: "openai", has_key: true }, true],
  ["OLLAMA_HOST", ollama, true],
  ["OPENAI_API_KEY", ollama, false],
  ["SERPER_API_KEY", anthropic, false],
  ["GITHUB_TOKEN", anthropic, false],
])("whether %s is met by %j: %p", (variable, provider, expected) => {
  expect(standsInFor(variable, [provider])).toBe(expected);
});
