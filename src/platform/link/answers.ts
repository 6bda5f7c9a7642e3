import { Refusal, tooMany } from "../../infra/errors.ts";
import type { AgentFrame } from "../../protocol/link.ts";
import type { AnswerCall, Calling } from "./calls.ts";
import type { Line } from "./line.ts";

const MAX_OPEN_CALLS = 1000;

/** Answers one link's calls side by side, since some wait for other agents or for people. Never rejects. */
export function createAnswers(answerCall: AnswerCall, { send, fail }: Line, from: Calling) {
  let open = 0;

  return async ({ id, name, params }: Extract<AgentFrame, { type: "call" }>): Promise<void> => {
    try {
      if (++open > MAX_OPEN_CALLS) throw tooMany(`${MAX_OPEN_CALLS} calls are already open`);
      const result = await answerCall(name, params, from);
      if (!from.signal.aborted) send({ type: "reply", id, result });
    } catch (error) {
      if (error instanceof Refusal) send({ type: "refusal", id, error: error.message });
      else fail(error);
    } finally {
      open--;
    }
  };
}
