import { Refusal } from "../../infra/errors.ts";
import { eventStream } from "../../infra/http/event-stream.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Log } from "../../infra/log.ts";
import type { RpcId } from "../../protocol/a2a.ts";
import { TASK_HEADER } from "../../protocol/wire.ts";
import { isOpen } from "../delivery/row.ts";
import { type Operation, operationOf } from "./methods.ts";
import { readListing, readSending, readTaskParams } from "./params.ts";
import { callOf, failure, idOf, knownVersion, RpcError, readBody, requireVersion } from "./rpc.ts";
import type { Service, Visit } from "./service.ts";
import { isInterrupted, type Task, type Update, type Version } from "./shapes.ts";
import type { Follow } from "./stream.ts";
import { stateOf, type Thread, wasLost } from "./thread.ts";
import { eventToV1, taskToV1 } from "./v1.ts";

interface Call {
  request: Request;
  visit: Visit;
  version: Version;
  id: RpcId;
  params: unknown;
}

/** Answers one JSON-RPC request, in the version that it asks for. */
export type Endpoint = (request: Request, visit: Visit) => Promise<Response>;

export function createEndpoint({ service, follow, log }: { service: Service; follow: Follow; log: Log }): Endpoint {
  const answer = ({ id }: Call, result: unknown): Response => Response.json({ jsonrpc: "2.0", id, result });
  const task = ({ version }: Call, found: Task): unknown => (version === "1.0" ? taskToV1(found) : found);
  const event = ({ version }: Call, news: Task | Update): unknown => (version === "1.0" ? eventToV1(news) : news);

  async function submit({ request, visit, params, version }: Call) {
    const sending = readSending(params, version);
    const thread = await service.submit(visit, sending);
    Exchange.of(request).headers[TASK_HEADER] = thread.last.id;
    return { ...sending, thread };
  }

  function stream(call: Call, thread: Thread, historyLength?: number): Response {
    return eventStream(call.request, (sink) => {
      const left = new AbortController();
      const send = (news: Task | Update): void =>
        sink.send(JSON.stringify({ jsonrpc: "2.0", id: call.id, result: event(call, news) }));
      follow({ ...call.visit, signal: left.signal }, thread, send, historyLength)
        .catch((error: unknown) => log.error("a task's stream failed", { task: thread.last.id, error }))
        .finally(sink.close);
      return () => left.abort();
    });
  }

  const operations: Record<Operation, (call: Call) => Promise<Response>> = {
    async send(call) {
      const { thread, blocking, historyLength } = await submit(call);
      const settled = blocking
        ? await service.wait(call.visit, thread, (row) => !isOpen(row) || row.transport === "poll")
        : thread;
      // The task itself has not failed: its question is still open.
      if (settled.turns.length > 1 && wasLost(settled.last)) throw new RpcError("refused", settled.last.error ?? "");
      return answer(call, event(call, service.view(settled, historyLength)));
    },
    async stream(call) {
      const { thread, historyLength } = await submit(call);
      return stream(call, thread, historyLength);
    },
    async get(call) {
      const { id, historyLength } = readTaskParams(call.params);
      return answer(call, task(call, service.view(await service.find(call.visit, id), historyLength)));
    },
    async list(call) {
      const page = await service.list(call.visit, readListing(call.params, call.version));
      return answer(call, { ...page, tasks: page.tasks.map((found) => task(call, found)) });
    },
    cancel: async (call) => answer(call, task(call, await service.cancel(call.visit, readTaskParams(call.params).id))),
    async subscribe(call) {
      const thread = await service.find(call.visit, readTaskParams(call.params).id);
      const state = stateOf(thread.last);
      if (call.version === "1.0" && !isOpen(thread.last) && !isInterrupted(state)) {
        throw new RpcError("unsupported", `the task is ${state}, so there is nothing to subscribe to; use GetTask`);
      }
      return stream(call, thread);
    },
  };

  return async (request, visit) => {
    const exchange = Exchange.of(request);
    let id: RpcId = null;
    let readsOnlyEvents = false;
    try {
      const body = await readBody(request);
      id = idOf(body);
      await service.target(visit);
      const { method, params } = callOf(body);
      const version = requireVersion(request);
      const operation = operationOf(method, version);
      readsOnlyEvents = version === "0.3" && (operation === "stream" || operation === "subscribe");
      exchange.keepOpen();
      return await operations[operation]({ request, visit, version, id, params });
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      const { status, body } = failure(id, refusal, knownVersion(request));
      const wait = refusal.fields.retry_after;
      if (typeof wait === "number") exchange.headers["retry-after"] = String(wait);
      if (status !== 200 || !readsOnlyEvents) return Response.json(body, { status });
      return new Response(`data: ${JSON.stringify(body)}\n\n`, { headers: { "content-type": "text/event-stream" } });
    }
  };
}
