import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../test/support/seeded.ts";
import { estimateTokens, fit } from "./window.ts";

const text = fc
  .tuple(fc.constantFrom("word ", "漢字", "🎉", '"\n'), fc.integer({ min: 1, max: 1500 }))
  .map(([unit, times]) => unit.repeat(times));
const round = fc.tuple(fc.uuid(), text, text).map(([toolCallId, content, value]) => [
  { role: "assistant", content: [{ type: "tool-call", toolCallId, toolName: "t", input: { content } }] },
  { role: "tool", content: [{ type: "tool-result", toolCallId, toolName: "t", output: { type: "text", value } }] },
]);
const turn = fc.tuple(text, round, text).map(([asked, work, answered]) => {
  const [question, answer] = [
    { role: "user", content: asked },
    { role: "assistant", content: answered },
  ];
  return [
    [question, ...work, answer],
    [question, answer],
  ];
});
const request = { role: "user", content: "The request" };
const conversation = fc.record({ past: fc.array(turn), request: fc.constant(request), rounds: fc.array(round) });

test("a fitted conversation is within budget, has its request and latest round, and splits no call from its result", async () => {
  const holds = fc.property(conversation, fc.integer({ min: 600, max: 30_000 }), (given, budget) => {
    const messages = fit(given, budget);
    const idAt = (index) => messages.at(index)?.content[0].toolCallId;
    expect(estimateTokens(messages)).toBeLessThanOrEqual(budget);
    expect(messages).toContain(request);
    expect(messages[0].role).toBe("user");
    expect(idAt(-1)).toBe(given.rounds.at(-1)?.[0].content[0].toolCallId);
    expect(JSON.stringify(messages)).not.toContain("\\ud83c");
    for (const [index, { role }] of messages.entries()) {
      if (idAt(index)) expect(idAt(role === "tool" ? index - 1 : index + 1)).toBe(idAt(index));
    }
  });
  await fc.assert(holds, seeded(150));
});

test("a conversation that fits is left whole", async () => {
  const holds = fc.property(conversation, ({ past, rounds }) => {
    expect(fit({ past, request, rounds }, 1e6)).toEqual([...past.flatMap(([full]) => full), request, ...rounds.flat()]);
  });
  await fc.assert(holds, seeded(20));
});
