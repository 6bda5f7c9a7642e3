import { STATUS_CODES } from "node:http";
import { Refusal } from "../../infra/errors.ts";
import { MIB, readBytes } from "../../infra/http/body.ts";
import { truncate } from "../../protocol/values.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { type Dial, dialAny, wasDropped } from "./dial.ts";
import { dig, errorText, jsonOrUndefined, outcomeOf, reportedUsage } from "./reply.ts";
import type { TaskRow } from "./row.ts";
import { type Outcome, refused } from "./store.ts";

const MAX_RESPONSE_BYTES = 10 * MIB;
const HEADERS = { "content-type": "application/json", accept: "application/json" };
const utf8 = new TextDecoder();

export type CallResult =
  | { kind: "answered"; outcome: Outcome; usage?: ReturnType<typeof reportedUsage> }
  | { kind: "unreached"; outcome: Outcome }
  /** The agent closed the connection without a word, which is how a busy one behaves. */
  | { kind: "dropped" };

/** One attempt to hand a task to a push agent. Never rejects. */
export type PushCall = (task: TaskRow, target: WorkspaceRow, signal: AbortSignal) => Promise<CallResult>;

export function createPushCall({ addressGuard, dial }: { addressGuard: AddressGuard; dial: Dial }): PushCall {
  return async (task, target, signal) => {
    let response: Response;
    try {
      const checked = await addressGuard.checkAtDelivery(target.url);
      response = await dialAny(dial, checked, { method: "POST", headers: HEADERS, body: task.request, signal });
    } catch (error) {
      if (wasDropped(error)) return { kind: "dropped" };
      const refusal =
        error instanceof Refusal
          ? new Refusal(502, "workspace URL is not publicly routable", { detail: error.message })
          : new Refusal(502, "failed to reach workspace agent");
      return { kind: "unreached", outcome: refused(refusal) };
    }
    return { kind: "answered", ...(await read(response)) };
  };
}

async function read(response: Response): Promise<{ outcome: Outcome; usage?: ReturnType<typeof reportedUsage> }> {
  const { ok, status } = response;
  let text: string;
  try {
    text = utf8.decode(await readBytes(response, MAX_RESPONSE_BYTES));
  } catch (error) {
    void response.body?.cancel().catch(() => {});
    const cause = error instanceof Refusal ? `is larger than ${MAX_RESPONSE_BYTES / MIB} MiB` : "broke off";
    return { outcome: refused(new Refusal(502, `the agent's answer ${cause}`, { delivery_confirmed: ok })) };
  }
  const body = jsonOrUndefined(text);
  if (!ok) {
    const reason = errorText(dig(body, "error")) ?? STATUS_CODES[status] ?? `status ${status}`;
    const relayed = status >= 300 && status < 600 && status !== 304 ? status : 502;
    return { outcome: refused(new Refusal(relayed, truncate(reason, 2000))) };
  }
  const http = status === 200 ? null : JSON.stringify({ status });
  return { outcome: { ...outcomeOf(text, body), http }, usage: reportedUsage(body) };
}
