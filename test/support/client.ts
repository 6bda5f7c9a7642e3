import { afterTest } from "./cleanup.ts";
import { until } from "./wait.ts";

/** Real requests. Each gives `{status, body, headers}`; a string or bytes as the body goes as it is. */
export function client(baseUrl, token, baseHeaders = {}) {
  const credentials = { ...(token ? { authorization: `Bearer ${token}` } : {}), ...baseHeaders };

  async function request(method, path, body, headers = {}) {
    const raw =
      body === undefined || typeof body === "string" || body instanceof Uint8Array || body instanceof FormData;
    const response = await fetch(baseUrl + path, {
      method,
      headers: { ...(raw ? {} : { "content-type": "application/json" }), ...credentials, ...headers },
      body: raw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text !== "" && response.headers.get("content-type")?.includes("json");
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  /** An open WebSocket. `frames` holds all that came; `next` takes the first matching one not yet taken. */
  async function socket(path) {
    const ws = new WebSocket(baseUrl.replace("http", "ws") + path, { headers: credentials });
    const frames = [];
    const taken = new Set();
    ws.onmessage = ({ data }) => frames.push(JSON.parse(data));
    const closed = new Promise((resolve) => ws.addEventListener("close", resolve));
    afterTest(() => ws.close());
    await new Promise((resolve, reject) => {
      ws.onopen = resolve;
      ws.onerror = () => reject(new Error(`${path} refused the WebSocket`));
    });
    async function next(matches) {
      const frame = await until(() => frames.find((f) => !taken.has(f) && matches(f)), `a frame for ${matches}`);
      taken.add(frame);
      return frame;
    }
    return { frames, closed, next, send: (frame) => ws.send(JSON.stringify(frame)), close: () => ws.close(), ws };
  }

  return {
    token,
    request,
    socket,
    get: (path, headers) => request("GET", path, undefined, headers),
    delete: (path, headers) => request("DELETE", path, undefined, headers),
    post: (path, body, headers) => request("POST", path, body, headers),
    put: (path, body, headers) => request("PUT", path, body, headers),
    patch: (path, body, headers) => request("PATCH", path, body, headers),
  };
}

/** The body of a `message/send`. */
export function message(text, fields = {}, params = {}) {
  const sent = { role: "user", parts: [{ kind: "text", text }], ...fields };
  return { jsonrpc: "2.0", id: 1, method: "message/send", params: { message: sent, ...params } };
}

/** What tests do to any running server, in process or not. */
export function serverHandle(url, adminToken, always = {}) {
  const admin = client(url, adminToken, always);
  const read = async (id) => (await admin.get(`/workspaces/${id}`)).body;

  async function create(fields = {}) {
    const { status, body } = await admin.post("/workspaces", { name: "Worker", ...fields });
    if (status !== 201) throw new Error(`could not create a workspace: ${JSON.stringify(body)}`);
    return body.id;
  }

  return {
    url,
    admin,
    anonymous: client(url, undefined, always),
    as: (token, headers) => client(url, token, { ...always, ...headers }),
    read,
    create,
    /** Creates a workspace, and gives a client that has its `id` and a token of its own. */
    async workspace(fields) {
      const id = await create(fields);
      const { body } = await admin.post(`/workspaces/${id}/tokens`);
      return { id, ...client(url, body.auth_token, always) };
    },
    untilStatus: (id, status) =>
      until(async () => {
        const workspace = await read(id);
        return workspace.status === status && workspace;
      }, `the status ${status}`),
    /** Sends text as the user, and gives the answer's text or throws its error. */
    async ask(id, text, fields) {
      const { body } = await admin.post(`/workspaces/${id}/a2a`, message(text, fields));
      if (body.error) throw new Error(body.error.message ?? body.error);
      return body.result.parts[0].text;
    },
  };
}

/** Sends text without waiting for the answer, and gives the task's id. */
export async function submit(sender, targetId, text, fields) {
  const { status, body } = await sender.post(
    `/workspaces/${targetId}/a2a`,
    message(text, fields, { configuration: { blocking: false } }),
  );
  if (status !== 200) throw new Error(`refused with ${status}: ${JSON.stringify(body)}`);
  return body.result.id;
}

export function untilState(server, taskId, state) {
  return until(async () => {
    const { body } = await server.admin.get(`/tasks/${taskId}`);
    return body.state === state && body;
  }, `the task to be ${state}`);
}
