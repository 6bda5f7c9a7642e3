import type { Server } from "bun";
import { errorCode, UsageError, unavailable } from "../errors.ts";
import type { Log } from "../log.ts";
import { type Certificate, loadCertificate, type TlsFiles, watchCertificate } from "./certificate.ts";
import type { SocketHandlers } from "./sockets.ts";

export interface ListenSettings {
  host: string;
  port: number;
  tls?: TlsFiles | null;
}

export interface Listener {
  port: number;
  /** The one that takes connections, and those that still serve some under an earlier certificate. */
  servers: Set<Server<SocketHandlers>>;
  certificate(): Certificate | null;
  stopWatching(): void;
}

export type Serve = (place: { hostname: string; port: number; tls?: Certificate["pem"] }) => Server<SocketHandlers>;

/** Holds the port, and takes up a renewed certificate without ending any connection. */
export function openListener({ host, port: wanted, tls }: ListenSettings, serve: Serve, log: Log): Listener {
  let certificate = tls ? loadCertificate(tls) : null;
  let server = bind(host, wanted, () => serve({ hostname: host, port: wanted, tls: certificate?.pem }));
  const port = server.port ?? wanted;
  const servers = new Set([server]);

  // Bun cannot change a server's certificate. A stopped server frees its port, and goes on with its open connections.
  function renew(next: Certificate): void {
    if (next.pem.cert === certificate?.pem.cert) return;
    const old = server;
    void old.stop().then(() => servers.delete(old));
    try {
      server = serve({ hostname: host, port, tls: next.pem });
      certificate = next;
    } finally {
      if (server === old) server = serve({ hostname: host, port, tls: certificate?.pem });
      servers.add(server);
    }
    log.info("took up a renewed certificate", { expires: next.leaf.validToDate.toISOString() });
  }

  if (certificate && certificate.leaf.validToDate < new Date()) {
    log.warn("the certificate has expired, so clients will refuse it", { file: tls?.cert });
  }
  const stopWatching = tls ? watchCertificate(tls, log, renew) : () => {};
  return { port, servers, certificate: () => certificate, stopWatching };
}

function bind<T>(host: string, port: number, serve: () => T): T {
  try {
    return serve();
  } catch (error) {
    const code = errorCode(error);
    if (code === "EADDRINUSE")
      throw unavailable(`port ${port} on ${host} is already in use; choose another with --port`);
    if (code === "EACCES") throw unavailable(`this user may not listen on port ${port}; choose another with --port`);
    if (code.includes("SSL")) {
      throw new UsageError(`MOLECULE_TLS_CERT cannot be served (${code}); use an RSA, P-256 or P-384 key`);
    }
    throw new UsageError(
      `cannot listen on ${host} (${code}); set --host or MOLECULE_HOST to an address of this machine`,
    );
  }
}
