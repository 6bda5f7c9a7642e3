import { Refusal } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { endToEnd, fetchVerbatim, relayed } from "../../infra/http/relay.ts";
import type { Socket } from "../../infra/http/sockets.ts";

const HANDSHAKE_MS = 10_000;
const GOING_AWAY = 1001;
/** These only report how a connection ended, and may not be sent. */
const UNSENDABLE = [1005, 1006, 1015];

const unreachable = (): Refusal => new Refusal(502, "this org's server did not answer; try again shortly");

/** Passes a request, or a WebSocket, on to the tenant at `address`. Bodies are streamed both ways. */
export function forwardTo(address: string, request: Request): Promise<Response> {
  const exchange = Exchange.of(request);
  const { pathname, search } = new URL(request.url);
  // Joined as text: resolved against the address, a path that starts with `//` would name another host.
  const url = new URL(address + pathname + search);
  const headers = endToEnd(request.headers);
  for (const name of [...headers.keys()]) {
    if (/^(host|forwarded|x-forwarded-.*|sec-websocket-.*)$/.test(name)) headers.delete(name);
  }
  headers.set("x-forwarded-for", exchange.address);
  exchange.route = "tenant";
  exchange.keepOpen();
  if (request.headers.get("upgrade")?.toLowerCase() === "websocket") return forwardSocket(url, headers, exchange);

  if (!headers.has("accept-encoding")) headers.set("accept-encoding", "identity");
  const { method, body, signal } = request;
  return fetchVerbatim(url, { method, headers, body, signal, timeout: false }).then(relayed, () => {
    throw unreachable();
  });
}

/** The tenant's side opens first, so that its refusal reaches the client as it was given. */
function forwardSocket(url: URL, headers: Headers, exchange: Exchange): Promise<Response> {
  const { promise, resolve, reject } = Promise.withResolvers<Response>();
  const tenant = new WebSocket(url.href.replace(/^http/, "ws"), {
    headers: Object.fromEntries(headers),
    perMessageDeflate: false,
  });
  const timer = setTimeout(() => tenant.terminate(), HANDSHAKE_MS);
  let client: Socket | undefined;

  tenant.addEventListener("handshake", (event) => {
    const { statusCode: status, body } = (event as MessageEvent<{ statusCode: number; body?: Buffer<ArrayBuffer> }>)
      .data;
    if (status >= 200) resolve(new Response(body, { status, headers: { "content-type": "application/json" } }));
  });
  tenant.onopen = () => {
    clearTimeout(timer);
    try {
      exchange.upgrade({
        open(socket) {
          client = socket;
        },
        message: (_, data) => tenant.send(data as string),
        drain: () => void tenant.resume(),
        close: () => tenant.close(),
      });
      resolve(new Response(null));
    } catch (error) {
      tenant.close();
      reject(error);
    }
  };
  tenant.onmessage = ({ data }) => {
    // -1 means that the frame was buffered. The tenant must feel a slow client, or a terminal would flood it.
    if (client?.send(data) === -1) tenant.pause();
  };
  tenant.onclose = ({ code, reason }) => {
    clearTimeout(timer);
    reject(unreachable());
    client?.close(UNSENDABLE.includes(code) ? GOING_AWAY : code, reason);
  };
  return promise;
}
