import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../test/support/seeded.ts";
import { createTally } from "./tally.ts";

function usageOf(kind, replies, request = "x".repeat(400)) {
  const tally = createTally(kind, request);
  for (const reply of replies) tally.add(reply);
  return tally.usage();
}

const said = (content, usage) => ({ choices: [{ delta: { content }, finish_reason: "stop" }], usage });
const start = (usage) => ({ type: "message_start", message: { usage } });

test("Anthropic's cached tokens count in full and cost at their own rates; running totals are not added", () => {
  const cached = { cache_read_input_tokens: 1000, cache_creation_input_tokens: 100 };
  const replies = [
    start({ input_tokens: 10, output_tokens: 1, ...cached }),
    { delta: {}, usage: { output_tokens: 20 } },
    { delta: { stop_reason: "end_turn" }, usage: { input_tokens: null, output_tokens: 30 } },
  ];
  expect(usageOf("anthropic", replies)).toEqual({ input: 1110, billedInput: 235, output: 30, estimated: false });
});

test("a stream that was cut keeps its reported input and has its output estimated", () => {
  const replies = [start({ input_tokens: 10, output_tokens: 1 }), { delta: { text: "x".repeat(80) } }];
  expect(usageOf("anthropic", replies)).toMatchObject({ input: 10, output: 20, estimated: true });
});

test("reasoning that only the total includes is output", () => {
  const usage = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 115 };
  expect(usageOf("openai", [said("Hi", usage)])).toMatchObject({ input: 10, output: 105, estimated: false });
});

test("zeros are no count, but an embedding really has no output", () => {
  const zeros = { prompt_tokens: 0, completion_tokens: 0 };
  expect(usageOf("openai", [said("12345678", zeros)])).toMatchObject({ input: 100, output: 2, estimated: true });
  const embedding = { data: [], usage: { prompt_tokens: 8, total_tokens: 8 } };
  expect(usageOf("openai", [embedding])).toMatchObject({ input: 8, output: 0, estimated: false });
});

test("an estimate counts tool arguments, and an image as an image", () => {
  const call = { choices: [{ delta: { tool_calls: [{ id: "1", function: { arguments: "x".repeat(40) } }] } }] };
  const request = JSON.stringify({ url: `data:image/png;base64,${"A".repeat(8_000_000)}` });
  expect(usageOf("openai", [call], request)).toMatchObject({ input: 1506, output: 10 });
});

test("no reply gives a count that cannot be stored", async () => {
  const counts = ["input_tokens", "output_tokens", "prompt_tokens", "completion_tokens", "total_tokens"];
  const usage = fc.dictionary(fc.constantFrom(...counts), fc.oneof(fc.double(), fc.jsonValue()));
  const odd = fc.jsonValue();
  const reply = fc.record({ usage, choices: odd, delta: odd, message: odd }, { requiredKeys: [] });
  const property = fc.property(fc.constantFrom("openai", "anthropic"), fc.array(reply), (kind, replies) => {
    const { input, output } = usageOf(kind, replies);
    return [input, output].every((count) => Number.isInteger(count) && count >= 0 && count <= 10_000_000);
  });
  await fc.assert(property, seeded(200));
});
