import * as v1 from "@a2a-js/sdk";
import * as v1Client from "@a2a-js/sdk/client";
import * as v03Client from "a2a-sdk-v03/client";

export const VERSIONS = ["1.0", "0.3"];

/** One of each kind of part, as either version writes it. */
export const PARTS = {
  "1.0": [
    { text: "hello" },
    { raw: "AAH+/w==", filename: "a.bin", mediaType: "application/octet-stream" },
    { url: "https://files.example/b.pdf", filename: "b.pdf", mediaType: "application/pdf" },
    { data: { rows: [1, null] }, metadata: { unit: "kg" } },
    { data: [1, 2] },
  ],
  "0.3": [
    { kind: "text", text: "hello" },
    { kind: "file", file: { bytes: "AAH+/w==", name: "a.bin", mimeType: "application/octet-stream" } },
    { kind: "file", file: { uri: "https://files.example/b.pdf", name: "b.pdf", mimeType: "application/pdf" } },
    { kind: "data", data: { rows: [1, null] }, metadata: { unit: "kg" } },
    { kind: "data", data: { value: [1, 2] }, metadata: { data_part_compat: true } },
  ],
};

export function partsOf(version, content) {
  if (typeof content !== "string") return content;
  return [version === "1.0" ? { text: content } : { kind: "text", text: content }];
}

export const textIn = (holder) => (holder?.parts ?? []).map((part) => part.text ?? "").join("");

const shortState = (state) => state.replace("TASK_STATE_", "").replace("_", "-").toLowerCase();

/** Adds what tests compare across versions: `state`, the artifacts' `text`, and the status message as `remark`. */
function plain(value) {
  const state = value.status && shortState(value.status.state);
  const text = (value.artifacts ?? [value.artifact]).map(textIn).join("");
  return { ...value, state, text, remark: textIn(value.status?.message) };
}

async function* mapped(events, read) {
  for await (const event of events) yield read(event);
}

export async function collect(events) {
  return Array.fromAsync(events);
}

/** The SDK's own client of that version, which finds the workspace by its card. Results are that version's JSON. */
export async function connect(version, server, targetId, token = server.admin.token) {
  const fetchImpl = (url, init = {}) =>
    fetch(url, { ...init, headers: { ...init.headers, authorization: `Bearer ${token}` } });
  const sdk = version === "1.0" ? v1Client : v03Client;
  const factory = new sdk.ClientFactory({
    transports: [new sdk.JsonRpcTransportFactory({ fetchImpl })],
    cardResolver: new sdk.DefaultAgentCardResolver({ fetchImpl }),
  });
  const client = await factory.createFromUrl(`${server.url}/a2a/${targetId}/`);
  const message = (content, fields) => ({
    messageId: crypto.randomUUID(),
    parts: partsOf(version, content),
    ...fields,
  });
  return version === "1.0" ? current(client, message) : older(client, message);
}

function current(client, message) {
  const request = (content, { blocking = true, ...fields } = {}) =>
    v1.SendMessageRequest.fromJSON({
      message: message(content, { role: "ROLE_USER", ...fields }),
      configuration: { returnImmediately: !blocking },
    });
  const task = (value) => plain(v1.Task.toJSON(value));
  const kinds = { task: "task", statusUpdate: "status-update", artifactUpdate: "artifact-update" };
  const event = (value) => {
    const [[name, payload]] = Object.entries(v1.StreamResponse.toJSON(value));
    return plain({ kind: kinds[name], ...payload });
  };
  return {
    sdk: client,
    send: async (content, fields) => task(await client.sendMessage(request(content, fields))),
    stream: (content, fields) => mapped(client.sendMessageStream(request(content, fields)), event),
    subscribe: (id) => mapped(client.resubscribeTask({ id }), event),
    get: async (id, more) => task(await client.getTask({ id, ...more })),
    cancel: async (id) => task(await client.cancelTask({ id })),
    async list(filter = {}) {
      const page = await client.listTasks(v1.ListTasksRequest.fromJSON(filter));
      return { ...page, tasks: page.tasks.map(task) };
    },
  };
}

function older(client, message) {
  const request = (content, { blocking = true, ...fields } = {}) => ({
    message: message(content, { kind: "message", role: "user", ...fields }),
    configuration: { blocking },
  });
  return {
    sdk: client,
    send: async (content, fields) => plain(await client.sendMessage(request(content, fields))),
    stream: (content, fields) => mapped(client.sendMessageStream(request(content, fields)), plain),
    subscribe: (id) => mapped(client.resubscribeTask({ id }), plain),
    get: async (id, more) => plain(await client.getTask({ id, ...more })),
    cancel: async (id) => plain(await client.cancelTask({ id })),
  };
}

/** The JSON-RPC code with which an SDK call is refused. */
export async function codeOf(call) {
  const error = await call.then(
    () => new Error("the call was not refused"),
    (refusal) => refusal,
  );
  return error.envelopeCode ?? error.errorResponse?.error.code ?? error.cause?.errorResponse?.error.code ?? error;
}
