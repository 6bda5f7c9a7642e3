import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { afterTest } from "./cleanup.ts";

/** Stands for another machine: it is no loopback address, needs no resolver, and still cannot leave this one. */
export const FAR = "0.0.0.0";

function join(near, port) {
  const far = connect(port, "127.0.0.1");
  near.on("error", () => {}).on("close", () => far.destroy());
  far.on("error", () => {}).on("close", () => near.end());
  near.pipe(far).pipe(near);
  return far;
}

async function listening(server) {
  const open = new Set();
  server.on("connection", (socket) => open.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    for (const socket of open) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** An HTTP proxy with a password, which leads every request to that port on loopback. `asked` holds each `host:port`. */
export async function startProxy() {
  const asked = new Set();
  const port = await listening(
    createServer((client) =>
      client.once("data", (head) => {
        const [method, target] = String(head).split(" ");
        const { host, port } = new URL(method === "CONNECT" ? `http://${target}` : target);
        asked.add(host);
        if (!String(head).includes(btoa("user:p@ssword"))) return client.end("HTTP/1.1 407 Who\r\n\r\n");
        const far = join(client, Number(port));
        if (method === "CONNECT") client.write("HTTP/1.1 200 OK\r\n\r\n");
        else far.write(String(head).replace(`http://${host}`, ""));
      }),
    ),
  );
  return { url: `http://user:p%40ssword@127.0.0.1:${port}`, asked };
}

/** A loopback server's address as that of a far one with TLS. */
export async function secured(address, pem) {
  const url = new URL(address);
  const port = await listening(createTlsServer(pem, (client) => join(client, Number(url.port))));
  return `${url.protocol.replace(":", "s:")}//${FAR}:${port}${url.pathname.replace(/\/$/, "")}`;
}
