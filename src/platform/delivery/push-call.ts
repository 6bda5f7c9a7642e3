import { STATUS_CODES } from "node:http";
import { Refusal } from "../../infra/errors.ts";
import { nestsTooDeep, readBytes, wellFormedJson } from "../../infra/http/body.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { MIB } from "../../protocol/sizes.ts";
import { dig, truncate } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { type Dialect, dialectFor } from "../a2a/dialect.ts";
import { mayNameTasks, readdress } from "../a2a/follow-up.ts";
import { type Ask, awaitRemote, cancelRemote, unfinishedIn } from "../a2a/remote-task.ts";
import type { Base } from "../base.ts";
import { awaitAddress, hasAssignedUrl } from "../lifecycle/image-address.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type Dial, dialAny, wasDropped } from "./dial.ts";
import { type CallResult, errorText, outcomeOf, reportedUsage } from "./reply.ts";
import type { TaskRow } from "./row.ts";
import { refused } from "./store.ts";

const MAX_RESPONSE_BYTES = 10 * MIB;
const utf8 = new TextDecoder();

export type { CallResult };

/** One attempt to hand a task to a push agent and to learn how it ends. Never rejects. */
export type PushCall = (task: TaskRow, target: WorkspaceRow, signal: AbortSignal) => Promise<CallResult>;

type Deps = Pick<Base, "db" | "persist" | "stopping"> & {
  addressGuard: AddressGuard;
  dial: Dial;
  workspaces: Workspaces;
  backend: Backend;
};

export function createPushCall({ db, persist, stopping, addressGuard, dial, workspaces, backend }: Deps): PushCall {
  async function destinationOf(target: WorkspaceRow, signal: AbortSignal): Promise<{ url: URL; addresses: string[] }> {
    if (backend.images && hasAssignedUrl(backend.images, target)) {
      const url = new URL(await awaitAddress(backend.images, () => workspaces.find(target.id), signal));
      return { url, addresses: [url.hostname] };
    }
    return addressGuard.checkAtDelivery(target.url).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal(502, "workspace URL is not publicly routable", { detail: error.message });
    });
  }

  async function post(to: WorkspaceRow, dialect: Dialect, request: string, signal: AbortSignal): Promise<CallResult> {
    let response: Response;
    try {
      const checked = await destinationOf(to, signal);
      const body = dialect.write(request);
      response = await dialAny(dial, checked, { method: "POST", headers: dialect.headers, body, signal });
    } catch (error) {
      if (wasDropped(error)) return { kind: "dropped" };
      const refusal = error instanceof Refusal ? error : new Refusal(502, "failed to reach workspace agent");
      return { kind: "unreached", outcome: refused(refusal) };
    }
    try {
      const text = wellFormedJson(utf8.decode(await readBytes(response, MAX_RESPONSE_BYTES)));
      return answered(response, dialect.read(text));
    } catch (error) {
      void response.body?.cancel().catch(() => {});
      const refusal = new Refusal(502, `the agent's answer ${faultOf(error)}`, { delivery_confirmed: response.ok });
      return { kind: "answered", outcome: refused(refusal) };
    }
  }

  return async (task, target, signal) => {
    const dialect = dialectFor(target, task.request);
    const followUp = mayNameTasks(task) ? await persist.read(() => readdress(db.read, task)) : undefined;
    const first = await post(target, dialect, followUp?.request ?? task.request, signal);
    if (first.kind === "answered" && first.outcome.state === "completed") return first;

    const ask: Ask = (request, patience) => post(target, dialect, request, patience);
    const agentTaskId = unfinishedIn(first);
    const last =
      agentTaskId && first.kind === "answered" ? await awaitRemote(ask, task, { first, agentTaskId }, signal) : first;
    const abandoned = signal.aborted && !stopping.aborted ? (agentTaskId ?? followUp?.continues) : undefined;
    if (abandoned) cancelRemote(ask, task, abandoned);
    return last;
  };
}

function faultOf(error: unknown): string {
  if (error instanceof Refusal) return `is larger than ${MAX_RESPONSE_BYTES / MIB} MiB`;
  return error instanceof RangeError ? "is nested too deeply" : "broke off";
}

function answered({ ok, status }: Response, text: string): CallResult {
  const body = tryJson(text);
  if (nestsTooDeep(body)) throw new RangeError();
  if (!ok) {
    const reason = errorText(dig(body, "error")) ?? STATUS_CODES[status] ?? `status ${status}`;
    const relayed = status >= 300 && status < 600 && status !== 304 ? status : 502;
    return { kind: "answered", outcome: refused(new Refusal(relayed, truncate(reason, 2000))) };
  }
  const http = status === 200 ? null : JSON.stringify({ status });
  return { kind: "answered", outcome: { ...outcomeOf(text, body), http }, usage: reportedUsage(body) };
}
