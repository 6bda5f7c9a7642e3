import { isLoopback } from "../infra/addresses.ts";
import { dataDirAt, readValue } from "../infra/data-dir.ts";
import { environmentReader } from "../infra/environment.ts";
import { errorCode, Refusal, UsageError } from "../infra/errors.ts";
import { isObject } from "../protocol/values.ts";
import { note } from "./output.ts";

const REQUEST_TIMEOUT_MS = 30_000;
const PATIENCE_MS = 120_000;
const RETRY_MS = 300;

export interface ClientOptions {
  json?: boolean;
  dataDir?: string;
}

/** No answer came from Molecule itself, so the same request may succeed later. */
export class Unreachable extends Error {}

/** The running server, as an admin. An error answer is thrown as a `Refusal`. */
export interface Server {
  get<T>(path: string, timeoutMs?: number): Promise<T>;
  post<T>(path: string, body?: unknown, timeoutMs?: number): Promise<T>;
  delete<T>(path: string): Promise<T>;
  socket(path: string): WebSocket;
}

export function connect(options: ClientOptions): Server {
  const { address, token, isLocal } = locate(options);
  const headers = { authorization: `Bearer ${token}` };
  const direct = isLocal ? ({ proxy: false } as const) : {};

  async function request<T>(method: string, path: string, body?: unknown, timeoutMs = REQUEST_TIMEOUT_MS): Promise<T> {
    const url = address();
    let status: number;
    let text: string;
    try {
      const response = await fetch(url + path, {
        method,
        headers: { ...headers, "content-type": "application/json" },
        body: body === undefined ? undefined : JSON.stringify(body),
        redirect: "manual",
        signal: AbortSignal.timeout(timeoutMs),
        ...direct,
      });
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      throw unreachable(url, error);
    }
    return answerOf(url, status, text) as T;
  }

  return {
    get: (path, timeoutMs) => request("GET", path, undefined, timeoutMs),
    post: (path, body = {}, timeoutMs) => request("POST", path, body, timeoutMs),
    delete: (path) => request("DELETE", path),
    socket: (path) =>
      new WebSocket(address().replace(/^http/i, "ws") + path, { headers, ...(isLocal && { proxy: undefined }) }),
  };
}

/** Outlasts a restart of the server, or a rate limit. Only for a request that is safe to repeat. */
export async function patiently<T>(request: () => Promise<T>, tell = note): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      const limited = error instanceof Refusal && typeof error.fields.retry_after === "number";
      if (!(limited || error instanceof Unreachable) || Date.now() > deadline) throw error;
      if (attempt === 0) tell(`The server is ${limited ? "limiting requests" : "not answering"}; waiting for it…`);
      await Bun.sleep(limited ? 1000 : RETRY_MS);
    }
  }
}

function locate({ dataDir: flag }: ClientOptions): { address(): string; token: string; isLocal: boolean } {
  const read = environmentReader(process.env);
  const dataDir = dataDirAt(flag ?? read.text("MOLECULE_DATA_DIR") ?? undefined);
  const given = flag ? null : read.url("MOLECULE_URL", ["http", "https"]);
  const url = (given ?? readValue(dataDir.address))?.replace(/\/+$/, "");
  if (!url) {
    throw new Error(`no server is running on ${dataDir.root}; start one with \`molecule serve\`, or set MOLECULE_URL`);
  }
  // This machine's token is never sent to another.
  const isLocal = !given || isOnThisMachine(url) || url === readValue(dataDir.address);
  const token = read.text("ADMIN_TOKEN") ?? (isLocal ? readValue(dataDir.adminToken) : null);
  if (!token) throw new UsageError(`set ADMIN_TOKEN to the admin token or an org API key of the server at ${url}`);
  if (!/^[!-~]+$/.test(token)) throw new UsageError("ADMIN_TOKEN must be printable ASCII without spaces");
  // Under TLS, a server that restarts has another port for this machine.
  return { address: () => (given ? url : (readValue(dataDir.address) ?? url)), token, isLocal };
}

function isOnThisMachine(url: string): boolean {
  return isLoopback(URL.parse(url)?.hostname.replace(/^\[|\]$/g, "") ?? "");
}

function unreachable(url: string, error: unknown): Error {
  const code = errorCode(error);
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return new Error(
      `the certificate of ${url} is for another host; use that name in MOLECULE_URL, or on the server's machine unset it`,
    );
  }
  if (code === "ERR_PROXY_TUNNEL") {
    return new Unreachable(
      `the proxy in HTTPS_PROXY does not connect to ${url}; check its password, or list the host in NO_PROXY`,
    );
  }
  if (/CERT|SIGNATURE/.test(code)) {
    return new Error(`the certificate of ${url} is not trusted (${code}); name its authority in NODE_EXTRA_CA_CERTS`);
  }
  const cause =
    error instanceof Error && error.name === "TimeoutError" ? "did not answer in time" : "cannot be reached";
  return new Unreachable(`the server at ${url} ${cause}; start it with \`molecule serve\`, or check MOLECULE_URL`);
}

function answerOf(url: string, status: number, text: string): unknown {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    // A proxy's page, or some other program's.
  }
  if (status < 300 && body !== undefined) return body;
  if (!isObject(body) || typeof body.error !== "string") {
    if (status >= 502) throw new Unreachable(`${url} answered ${status}; check that the server behind it is running`);
    throw new Error(`${url} answered ${status}, but not as Molecule does; check MOLECULE_URL`);
  }
  if (status === 401) throw new Error(`${url} refused the token; set ADMIN_TOKEN to its admin token or an org API key`);
  const message = typeof body.detail === "string" ? `${body.error}: ${body.detail}` : body.error;
  throw body.code === "platform_unavailable" ? new Unreachable(message) : new Refusal(status, message, body);
}
