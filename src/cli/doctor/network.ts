import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { isAddress, isLoopback } from "../../infra/addresses.ts";
import { DAY_MS } from "../../infra/clock.ts";
import { errorCode } from "../../infra/errors.ts";
import { loadCertificate } from "../../infra/http/certificate.ts";
import { proxyOf } from "../../infra/http/proxy.ts";
import { counted } from "../format.ts";
import { type Finding, fault, ok, placeOf, type Subject, skipped, warning } from "./finding.ts";

const SOON_DAYS = 14;
const RENEW = "renew it: a running server takes up the new files by itself";

export function checkCertificate({ settings: { tls, host, externalUrl } }: Subject): Finding {
  const outside = URL.parse(externalUrl ?? "");
  if (!tls) {
    if (isLoopback(host) || outside?.protocol === "https:") return skipped("the server does not end TLS itself");
    return warning(
      `the server listens on ${host} without TLS, so tokens cross the network readable`,
      "set MOLECULE_TLS_CERT and MOLECULE_TLS_KEY, or EXTERNAL_PLATFORM_URL to the https address of a proxy in front",
    );
  }
  const { leaf, names } = loadCertificate(tls);
  const end = leaf.validToDate.toISOString().slice(0, 10);
  const days = (leaf.validToDate.getTime() - Date.now()) / DAY_MS;
  if (days < 0) return fault(`it expired on ${end}`, RENEW);
  if (leaf.validFromDate > new Date()) {
    return fault(`it is valid only from ${leaf.validFromDate.toISOString()}`, "check this machine's clock");
  }
  if (names.length === 0) return fault("it names no host", "get one with a subject alternative name");
  const wanted = outside?.hostname.replace(/^\[|\]$/g, "");
  if (wanted && !(isAddress(wanted) ? leaf.checkIP(wanted) : leaf.checkHost(wanted))) {
    return warning(
      `it is for ${names.join(", ")}, but EXTERNAL_PLATFORM_URL names ${wanted}`,
      "get one for that name, unless a proxy in front has it",
    );
  }
  if (days < SOON_DAYS) return warning(`it expires on ${end}`, RENEW);
  return ok(`for ${names.join(", ")}, until ${end}`);
}

export function checkOutbound({ env }: Subject): Finding[] {
  const proxies = new Set(["https:", "http:"].flatMap((scheme) => proxyOf(scheme, env) ?? []));
  const found = [...proxies].map((proxy) =>
    /^https?:$/.test(URL.parse(proxy)?.protocol ?? "")
      ? ok(`through the proxy ${placeOf(proxy)}`)
      : fault("a proxy's address is not an HTTP one", "write HTTPS_PROXY and HTTP_PROXY as http://HOST:PORT"),
  );
  if (env.NODE_EXTRA_CA_CERTS) found.push(checkAuthorities(env.NODE_EXTRA_CA_CERTS));
  return found.length > 0 ? found : [skipped("no proxy, and no private authority")];
}

function checkAuthorities(path: string): Finding {
  const remedy = "set NODE_EXTRA_CA_CERTS to a PEM file of your authorities' certificates";
  try {
    const blocks = readFileSync(path, "latin1").match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g);
    const loaded = (blocks ?? []).map((block) => new X509Certificate(block));
    if (loaded.length === 0) return fault(`${path} holds no certificate`, remedy);
    return ok(`trusting ${counted(loaded.length, "certificate")} in ${path}`);
  } catch (error) {
    return fault(`${path} cannot be read (${errorCode(error)})`, remedy);
  }
}
