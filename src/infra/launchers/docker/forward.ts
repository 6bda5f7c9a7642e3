import { connect, createServer, type Server } from "node:net";

/** Passes each connection on to `target`, which is opened anew every time: its server may have restarted. */
export function forwardTo(target: { path: string } | { host: string; port: number }): Server {
  return createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const server = connect({ ...target, allowHalfOpen: true });
    client.on("error", () => server.destroy()).on("close", () => server.end());
    server.on("error", () => client.destroy()).on("close", () => client.end());
    client.pipe(server).pipe(client);
  });
}

export function forwardToSocket(path: string, host: string, port: number): Server {
  return forwardTo({ path }).listen(port, host);
}
