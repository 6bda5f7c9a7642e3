import { Refusal, tooMany, unavailable } from "../../infra/errors.ts";
import { conform } from "../../infra/http/conform.ts";
import {
  type AgentFrame,
  type RequestName,
  type RequestParams,
  type RequestResult,
  RequestResults,
  type ServerFrame,
} from "../../protocol/link.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";

const MAX_OPEN = 64;
const PATIENCE_SECONDS = 20;
/** Any other status from an agent could pass for the server's own word on the caller's credential. */
const PASSED_ON = [400, 404, 413];

type Answer = Extract<AgentFrame, { type: "response" | "declined" }>;

/** What the server asks of one agent. A silent or babbling agent costs only the request. */
export interface Requests {
  ask<Name extends RequestName>(name: Name, params: RequestParams[Name]): Promise<RequestResult<Name>>;
  /** Ignores an answer that nobody waits for. */
  settle(answer: Answer): void;
}

type Deps = Pick<Base, "alarms" | "clock"> & { send(frame: ServerFrame): void; closed: AbortSignal };

export function createRequests({ alarms, clock, send, closed }: Deps): Requests {
  const open = new Map<number, PromiseWithResolvers<unknown>>();
  const linkClosed = (): Refusal => unavailable("the agent's link closed before it answered; try again");
  let lastId = 0;

  closed.addEventListener("abort", () => {
    for (const { reject } of open.values()) reject(linkClosed());
  });

  return {
    async ask<Name extends RequestName>(name: Name, params: RequestParams[Name]) {
      if (closed.aborted) throw linkClosed();
      if (open.size >= MAX_OPEN) throw tooMany(`${MAX_OPEN} requests already wait for this agent`, { retry_after: 1 });
      const id = ++lastId;
      const answer = Promise.withResolvers<unknown>();
      open.set(id, answer);
      const cancelAlarm = alarms.at(clock.now() + PATIENCE_SECONDS * 1000, async () =>
        answer.reject(unavailable(`the agent did not answer within ${PATIENCE_SECONDS} seconds`)),
      );
      try {
        send({ type: "request", id, name, params });
        return checked(name, await answer.promise);
      } finally {
        cancelAlarm();
        open.delete(id);
      }
    },

    settle(answer) {
      const waiting = open.get(answer.id);
      if (answer.type === "response") return waiting?.resolve(answer.result);
      waiting?.reject(
        new Refusal(PASSED_ON.includes(answer.status) ? answer.status : 503, truncate(answer.error, 2000)),
      );
    },
  };
}

function checked<Name extends RequestName>(name: Name, result: unknown): RequestResult<Name> {
  try {
    conform(RequestResults[name], result, "the agent's answer is malformed");
    return result as RequestResult<Name>;
  } catch (error) {
    throw new Refusal(502, messageOf(error));
  }
}
